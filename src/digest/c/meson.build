client_sources += files('answer.cpp', 'client.cpp', 'values.cpp')
server_sources += files('messages.cpp', 'server.cpp', 'stores.cpp', 'verdict.cpp')
