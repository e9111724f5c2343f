server_headers = [
  'aka_server.hpp', 'ephemeral.h', 'ephemeral.hpp', 'phones.h', 'phones.hpp',
  'audit.hpp', 'keys.hpp', 'merge.hpp', 'replay.hpp', 'server.hpp', 'user_store.hpp', 'users.hpp', 'verdict.hpp',
]
install_subdir(
  meson.project_source_root() / 'include/sipauth',
  install_dir: get_option('includedir'),
  exclude_files: [
    has_server ? [] : server_headers,
    has_redis ? [] : ['redis.h', 'redis.hpp'],
    has_media ? [] : 'media.h',
    sofia_dep.found() ? [] : 'sofia.h',
  ],
  exclude_directories: has_media ? [] : ['media'],
)

cpp_runtime = cpp.get_define('_LIBCPP_VERSION', prefix: '#include <version>') != '' ? 'c++' : 'stdc++'
pkgconfig = import('pkgconfig')
pkgconfig.generate(
  name: 'sipauth',
  description: 'SIP digest authentication with SHA-256 and SHA-512/256 (RFC 8760)',
  libraries: ['-L${libdir}', '-lsipauth'],
  requires_private: [sodium, cryptopp],
  # Crypto++ again, since it must come before the C++ runtime, which its own file leaves out.
  libraries_private: ['-lcryptopp', '-l' + cpp_runtime, '-lm', '-pthread'],
)
if has_redis
  pkgconfig.generate(
    name: 'sipauth-redis',
    description: 'A replay store for sipauth on Redis',
    libraries: ['-L${libdir}', '-lsipauth-redis'],
    requires: 'sipauth',
    requires_private: [hiredis, 'openssl'],
  )
endif

if has_media
  pkgconfig.generate(
    name: 'sipauth-media',
    description: 'Ties the keys of a SIP call to its signalling (RFC 8122, RFC 8862)',
    libraries: ['-L${libdir}', '-lsipauth-media'],
    requires: ['sipauth', 'openssl'],
  )
endif

if sofia_dep.found()
  pkgconfig.generate(
    name: 'sipauth-sofia',
    description: 'sipauth as the digest authentication of a Sofia-SIP program',
    libraries: ['-L${libdir}', '-lsipauth-sofia'],
    requires: ['sipauth', 'sofia-sip-ua'],
  )
endif

# The way from libdir to includedir, so that an installed tree can be moved.
lib_to_include = ''
foreach folder : get_option('libdir').split('/')
  lib_to_include += '../'
endforeach
lib_to_include += get_option('includedir')
# Meson leaves a folder absolute only if it is outside the prefix.
if get_option('libdir').startswith('/') or get_option('includedir').startswith('/')
  lib_to_include = get_option('prefix') / get_option('includedir')
endif
foreach name : ['sipauthConfig.cmake', 'sipauthConfigVersion.cmake']
  configure_file(
    input: name + '.in',
    output: name,
    format: 'cmake@',
    configuration: {
      'VERSION': meson.project_version(),
      'LIB_TO_INCLUDE': lib_to_include,
      'CPP_RUNTIME': cpp_runtime,
      # A Windows program links a DLL's import library, which CMake takes as a file like any other.
      'SHARED': is_windows ? 'UNKNOWN' : 'SHARED',
      'SO': {'windows': 'dll.a', 'darwin': 'dylib'}.get(host_machine.system(), 'so'),
    },
    install_dir: get_option('libdir') / 'cmake/sipauth',
  )
endforeach

if meson.can_run_host_binaries()
  custom_target(
    'man',
    output: 'sipauth.1',
    command: [find_program('python3'), files('man_page.py'), tool],
    capture: true,
    install: true,
    install_dir: get_option('mandir') / 'man1',
  )
endif
