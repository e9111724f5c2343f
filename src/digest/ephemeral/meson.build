server_sources += files('name.cpp', 'secrets.cpp')
