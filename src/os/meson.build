portable_sources += files('random.cpp')
system_sources += files(
  'clock.cpp',
  'error.cpp',
  'file.cpp',
  'host.cpp',
  'mapping.cpp',
  'shared_file.cpp',
  'shared_mutex.cpp',
)
