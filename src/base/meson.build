support_sources += files(
  'ip_address.cpp',
  'message.cpp',
  'text.cpp',
  'uri.cpp',
)
