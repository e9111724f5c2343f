tool_sources += files(
  'certificate_names.cpp',
  'link.cpp',
  'response.cpp',
  'tls.cpp',
  'transcript.cpp',
  'user_agent.cpp',
)
