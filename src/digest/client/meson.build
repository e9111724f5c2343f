client_sources += files(
  'answer.cpp',
  'client.cpp',
  'client_state.cpp',
  'exchange_requests.cpp',
  'exchange_responses.cpp',
  'mutual.cpp',
  'selector.cpp',
  'step.cpp',
)
