common_sources += files(
  'algorithm.cpp',
  'credentials_view.cpp',
  'nonce_count.cpp',
  'parameters.cpp',
  'parse.cpp',
  'usual_form.cpp',
  'write.cpp',
)
