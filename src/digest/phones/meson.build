server_sources += files(
  'budgets.cpp',
  'fallback.cpp',
  'limit.cpp',
  'memory.cpp',
  'notes.cpp',
  'phones.cpp',
  'roster.cpp',
  'source.cpp',
)
aka_server_sources += files('guard_aka.cpp')
