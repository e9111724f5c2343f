install_subdir(
  meson.project_source_root() / 'include/sipauth',
  install_dir: get_option('includedir'),
  exclude_files: (hiredis.found() ? [] : ['redis.hpp']) + (has_media ? [] : ['media.h']),
  exclude_directories: has_media ? [] : ['media'],
)

pkgconfig = import('pkgconfig')
pkgconfig.generate(
  name: 'sipauth',
  description: 'SIP digest authentication with SHA-256 and SHA-512/256 (RFC 8760)',
  libraries: ['-L${libdir}', '-lsipauth'],
  requires_private: [sodium, cryptopp],
  # Crypto++ again, since it must come before the C++ runtime, which its own file leaves out.
  libraries_private: ['-lcryptopp', '-lstdc++', '-lm', '-pthread'],
)
if hiredis.found()
  pkgconfig.generate(
    name: 'sipauth-redis',
    description: 'A replay store for sipauth on Redis',
    libraries: ['-L${libdir}', '-lsipauth-redis'],
    requires: 'sipauth',
    requires_private: hiredis,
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
