common_sources += files('values.cpp')
client_sources += files('answer.cpp', 'client.cpp')
server_sources += files('messages.cpp', 'server.cpp', 'stores.cpp', 'verdict.cpp')
