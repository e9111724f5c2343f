project(
  'sipauth',
  'cpp', 'c',
  version: '1.2.0',
  license: 'MIT',
  meson_version: '>=1.0.0',
  default_options: ['cpp_std=c++20', 'c_std=c99', 'buildtype=release', 'warning_level=3'],
)

cpp = meson.get_compiler('cpp')
add_project_arguments(
  cpp.get_supported_arguments('-Wconversion', '-Wsign-conversion', '-Wshadow', '-Wformat=2'),
  language: 'cpp',
)

# GCC takes each file of a unity build for a header.
add_project_arguments(cpp.get_supported_arguments('-Wno-subobject-linkage'), language: 'cpp')

# The server's replay stores need robust mutexes, which Android, macOS and Windows lack.
has_server = get_option('server').require(
  host_machine.system() == 'linux',
  error_message: 'the server is for Linux; build the client with -Dserver=disabled',
).allowed()
needs_server = {'error_message': 'it cannot go with -Dserver=disabled'}

public_include = include_directories('include')
internal_include = include_directories('include', 'src')

assert(
  import('fs').read('include/sipauth/version.h').contains('SIPAUTH_VERSION "@0@"'.format(meson.project_version())),
  'include/sipauth/version.h has another version than meson.build',
)

subdir('src')
subdir('tools/sipauth')
subdir('integrations')

# What dependency() finds in a subproject. Without `static:` it gets the kind that is named first.
foreach name, kinds : provided
  foreach kind : get_option('default_library') == 'static' ? ['static', 'shared'] : ['shared', 'static']
    meson.override_dependency(name, kinds[kind], static: kind == 'static')
  endforeach
endforeach

subdir('examples')
subdir('test')
subdir('fuzz')
subdir('bench')
subdir('packaging')
subdir('docs')

# So that a part whose dependency is missing does not go unnoticed.
summary(
  {
    'server': has_server,
    'redis': has_redis,
    'media': has_media,
    'sofia': sofia_dep.found(),
    'tool': not is_disabler(tool),
    'lua': lua_modules != {} ? lua_modules.keys() : false,
  },
  section: 'Parts',
  bool_yn: true,
  list_sep: ' ',
)
