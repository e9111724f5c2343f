# Debian, and the rest of the world.
cryptopp = dependency('libcrypto++', 'libcryptopp', 'cryptopp', version: '>=8.6', include_type: 'system')
core_dependencies = [sodium, cryptopp, dependency('threads')]

common_sources = []
client_sources = files('version.cpp')
server_sources = []
aka_client_sources = []
aka_server_sources = []
foreach folder : ['hash', 'grammar', 'engine', 'client', 'ephemeral', 'server', 'users', 'replay', 'aka', 'phones', 'c']
  subdir(folder)
endforeach

# The parts are apart so that, even in a unity build, a static program links only those that it calls.
parts = {'common': common_sources, 'client': client_sources, 'aka-client': aka_client_sources}
if has_server
  parts += {'server': server_sources, 'aka-server': aka_server_sources}
endif
core_options = {
  'cpp_args': library_args,
  'include_directories': internal_include,
  'dependencies': core_dependencies,
  'gnu_symbol_visibility': 'inlineshidden',
}
core_objects = support_objects
foreach name, sources : parts
  part = static_library('sipauth-' + name, sources, pic: true, kwargs: core_options)
  core_objects += part.extract_all_objects(recursive: false)
endforeach
core_contents = {'objects': core_objects, 'dependencies': core_dependencies, 'link_language': 'cpp'}

core_static = static_library('sipauth', install: true, kwargs: core_contents)
if is_windows
  # Compiled again, since a program would export whatever is so marked in the static library.
  core_contents = core_options + {
    'sources': common_sources + client_sources + aka_client_sources,
    'objects': support_objects,
    'cpp_args': library_args + ['-DSIPAUTH_BUILDING_DLL'],
  }
endif
core = shared_library('sipauth', kwargs: core_contents + installed_library)

sipauth_dep = declare_dependency(link_with: core, include_directories: public_include)
sipauth_static_dep = declare_dependency(link_with: core_static, include_directories: public_include)
provided += {'sipauth': {'shared': sipauth_dep, 'static': sipauth_static_dep}}

# The command, the tests and the fuzzers also reach what the shared library hides.
core_internal_dep = declare_dependency(
  link_with: core_static,
  include_directories: internal_include,
  dependencies: core_dependencies,
)
