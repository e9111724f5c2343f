common_sources += files(
  'formula.cpp',
  'response.cpp',
  'secret.cpp',
)
