common_sources += files(
  'digest.cpp',
  'hash.cpp',
)
