support_sources += files(
  'message.cpp',
  'text.cpp',
  'uri.cpp',
)
