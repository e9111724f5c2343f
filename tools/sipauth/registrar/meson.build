tool_sources += files(
  'background_task.cpp',
  'bindings.cpp',
  'event_loop.cpp',
  'gate.cpp',
  'log.cpp',
  'message_stream.cpp',
  'registrar.cpp',
  'request_head.cpp',
  'sockets.cpp',
  'store.cpp',
  'tcp_transport.cpp',
  'udp_transport.cpp',
)
