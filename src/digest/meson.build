# Debian, and the rest of the world.
cryptopp = dependency('libcrypto++', 'libcryptopp', 'cryptopp', version: '>=8.6', include_type: 'system')
core_dependencies = [sodium, cryptopp, dependency('threads')]

common_sources = files('version.cpp')
client_sources = []
server_sources = []
foreach folder : ['hash', 'grammar', 'engine', 'client', 'server', 'users', 'replay', 'c']
  subdir(folder)
endforeach

core = both_libraries(
  'sipauth',
  common_sources,
  client_sources,
  server_sources,
  objects: support.extract_all_objects(recursive: false),
  cpp_args: library_args,
  include_directories: internal_include,
  dependencies: core_dependencies,
  # Optimised, it is one unit, so that verify is inlined across files.
  override_options: get_option('optimization') == '0' ? [] : ['unity=on', 'unity_size=100'],
  gnu_symbol_visibility: 'inlineshidden',
  kwargs: installed_library,
)

sipauth_dep = declare_dependency(link_with: core, include_directories: public_include)
sipauth_static_dep = declare_dependency(link_with: core.get_static_lib(), include_directories: public_include)
provided += {'sipauth': {'shared': sipauth_dep, 'static': sipauth_static_dep}}

# The command, the tests and the fuzzers also reach what the shared library hides.
core_internal_dep = declare_dependency(
  link_with: core.get_static_lib(),
  include_directories: internal_include,
  dependencies: core_dependencies,
)
