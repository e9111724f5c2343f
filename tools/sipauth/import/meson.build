tool_sources += files('csv.cpp', 'encoding.cpp', 'user_sheet.cpp')
