client_sources += files('answer.cpp', 'client.cpp', 'messages.cpp', 'values.cpp')
aka_client_sources += files('aka_client.cpp', 'milenage.cpp')
server_sources += files('merge.cpp', 'ephemeral.cpp', 'phones.cpp', 'server.cpp', 'stores.cpp', 'verdict.cpp')
aka_server_sources += files('aka_server.cpp')
