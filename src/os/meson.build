support_sources += files(
  'clock.cpp',
  'error.cpp',
  'file.cpp',
  'mapping.cpp',
  'random.cpp',
)
