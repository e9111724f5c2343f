server_sources += files(
  'file_reader.cpp',
  'line.cpp',
  'record.cpp',
  'user_table.cpp',
  'users.cpp',
)
