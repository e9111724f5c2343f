wanted = get_option('redis').require(has_server, kwargs: needs_server)
hiredis = dependency('hiredis', version: '>=0.14', required: wanted, include_type: 'system')
redis_tls = dependency('openssl', version: '>=3.0.2', required: wanted, include_type: 'system')
has_redis = hiredis.found() and redis_tls.found()
redis_internal_dep = dependency('', required: false)
if not has_redis
  subdir_done()
endif

redis_dependencies = [hiredis, redis_tls, sodium, dependency('threads')]

# Not both_libraries(), whose static library would bring the shared core along.
redis_static = static_library(
  'sipauth-redis',
  'address_book.cpp',
  'c_interface.cpp',
  'dialer.cpp',
  'lanes.cpp',
  'link.cpp',
  'pipeline.cpp',
  'poller.cpp',
  'protocol.cpp',
  'recorder.cpp',
  'reporter.cpp',
  'resolver.cpp',
  'router.cpp',
  'script.cpp',
  'script_text.cpp',
  'server_facts.cpp',
  'store.cpp',
  'stream.cpp',
  'tls.cpp',
  'url.cpp',
  cpp_args: library_args,
  include_directories: internal_include,
  link_with: support,
  dependencies: redis_dependencies,
  gnu_symbol_visibility: 'inlineshidden',
  install: true,
)
redis_shared = shared_library(
  'sipauth-redis',
  objects: redis_static.extract_all_objects(recursive: false),
  link_with: [core, support],
  dependencies: redis_dependencies,
  # A thread that looks up a host name may outlive the store, so dlclose() must leave the code.
  kwargs: installed_library + {'link_args': [installed_library['link_args'], '-Wl,-z,nodelete']},
)
provided += {
  'sipauth-redis': {
    'shared': declare_dependency(link_with: redis_shared, dependencies: sipauth_dep),
    'static': declare_dependency(link_with: redis_static, dependencies: sipauth_static_dep),
  },
}

redis_internal_dep = declare_dependency(
  link_with: redis_static,
  compile_args: '-DSIPAUTH_WITH_REDIS',
  dependencies: redis_dependencies,
)
