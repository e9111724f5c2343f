server_sources += files(
  'audit.cpp',
  'challenge_builder.cpp',
  'fork_merge.cpp',
  'keys.cpp',
  'nonce.cpp',
  'options.cpp',
  'screen.cpp',
  'server.cpp',
  'sources.cpp',
  'user_store.cpp',
  'verdict.cpp',
  'verifier.cpp',
)
