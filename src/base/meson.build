portable_sources += files(
  'ip_address.cpp',
  'message.cpp',
  'text.cpp',
  'uri.cpp',
  'utf8.cpp',
)
