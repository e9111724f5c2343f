server_sources += files(
  'line.cpp',
  'users.cpp',
)
