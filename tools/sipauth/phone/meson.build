tool_sources += files(
  'certificate_names.cpp',
  'link.cpp',
  'phone.cpp',
  'tls.cpp',
  'transcript.cpp',
)
