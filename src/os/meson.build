support_sources += files(
  'clock.cpp',
  'error.cpp',
  'file.cpp',
  'host.cpp',
  'mapping.cpp',
  'random.cpp',
  'shared_file.cpp',
  'shared_mutex.cpp',
)
