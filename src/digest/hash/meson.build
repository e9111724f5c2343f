common_sources += files(
  'digest.cpp',
  'hash.cpp',
)
server_sources += files('hmac.cpp')
