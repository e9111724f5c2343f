# Debian, and the rest of the world.
cryptopp = dependency('libcrypto++', 'libcryptopp', 'cryptopp', version: '>=8.6', include_type: 'system')
core_dependencies = [sodium, cryptopp, dependency('threads')]

common_sources = []
client_sources = files('version.cpp')
server_sources = []
aka_client_sources = []
aka_server_sources = []
foreach folder : ['hash', 'grammar', 'engine', 'client', 'server', 'users', 'replay', 'aka', 'c']
  subdir(folder)
endforeach

# Optimised, the client and the server are one unit each, so that calls are inlined across files.
optimised = get_option('optimization') != '0'
unit = {
  'include_directories': internal_include,
  'dependencies': core_dependencies,
  'override_options': optimised ? ['unity=on', 'unity_size=100'] : [],
  'gnu_symbol_visibility': 'inlineshidden',
}

# The common sources belong to the client's unit, so that a client links nothing else. For verify
# to inline them too, the server's unit has a private copy, given the tools to make it private.
binutils = []
instrumented = get_option('b_lto') or get_option('b_sanitize') != 'none' or get_option('fuzzers').enabled()
if has_server and optimised and not instrumented and (cpp.get_id() == 'gcc' or not meson.is_cross_build())
  foreach name : ['nm', 'objcopy']
    path = run_command(cpp.cmd_array(), '-print-prog-name=' + name, check: false).stdout().strip()
    program = find_program(path != '' ? path : name, native: true, required: false)
    binutils += program.found() ? [program] : []
  endforeach
endif
private_copy = binutils.length() == 2
unit_args = library_args + (private_copy ? ['-fno-lto'] : [])

# A phone answers seldom and counts bytes, so its unit is built for size, unless verify runs in it.
for_size = get_option('optimization') in ['2', '3'] and (private_copy or not has_server)
size_args = ['-Os'] + cpp.get_supported_arguments('-falign-functions=1')
if cpp.get_id() == 'gcc'
  # Or it copies each short string with a slow `rep movsb`, and calls the smallest helpers.
  size_args += cpp.get_supported_arguments('-mstringop-strategy=libcall', '--param=max-inline-insns-size=20')
endif
client_args = unit_args + (for_size ? size_args : [])

client_objects = static_library(
  'sipauth-client',
  common_sources + client_sources,
  cpp_args: client_args,
  pic: true,
  kwargs: unit,
).extract_all_objects(recursive: false)
core_contents = {'objects': [client_objects, support_objects], 'sources': []}
if has_server
  server_objects = static_library(
    'sipauth-server',
    (private_copy ? common_sources : []) + server_sources,
    cpp_args: unit_args,
    pic: true,
    kwargs: unit,
  ).extract_all_objects(recursive: false)
  if private_copy
    server_object = custom_target(
      input: [client_objects, server_objects],
      output: 'server.o',
      command: [find_program('private-copy.sh'), binutils, '@INPUT@', '@OUTPUT@'],
    )
    core_contents += {'sources': server_object}
  else
    core_contents += {'objects': [core_contents['objects'], server_objects]}
  endif
endif

# AKA is a unit for each end too, so that only a program that uses it links it.
aka_units = {'client': aka_client_sources} + (has_server ? {'server': aka_server_sources} : {})
foreach name, sources : aka_units
  aka_objects = static_library(
    'sipauth-aka-' + name,
    sources,
    cpp_args: client_args,
    pic: true,
    kwargs: unit,
  ).extract_all_objects(recursive: false)
  core_contents += {'objects': [core_contents['objects'], aka_objects]}
endforeach
core_contents += {'dependencies': core_dependencies, 'link_language': 'cpp'}

core_static = static_library('sipauth', install: true, kwargs: core_contents)
if is_windows
  # Compiled again, since a program would export whatever is so marked in the static library.
  core_contents = unit + {
    'sources': common_sources + client_sources + aka_client_sources,
    'objects': support_objects,
    'cpp_args': client_args + ['-DSIPAUTH_BUILDING_DLL'],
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
