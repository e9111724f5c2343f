aka_client_sources += files(
  'algorithm.cpp',
  'client.cpp',
  'derivation.cpp',
  'milenage.cpp',
  'milenage_run.cpp',
  'tokens.cpp',
)
aka_server_sources += files('credentials.cpp', 'server.cpp', 'vector_table.cpp')
