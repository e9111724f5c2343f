server_sources += files(
  'bucket.cpp',
  'file_store.cpp',
  'memory_store.cpp',
  'replay_store.cpp',
  'store_file.cpp',
  'table.cpp',
)
