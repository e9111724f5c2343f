sodium = dependency('libsodium', version: '>=1.0.18', include_type: 'system')

library_args = cpp.get_supported_arguments('-fno-semantic-interposition', '-fno-plt', '-falign-functions=64')

exports = meson.project_source_root() / 'packaging/exports.map'
installed_library = {
  'version': meson.project_version(),
  'link_args': '-Wl,--version-script=' + exports,
  'link_depends': exports,
  'install': true,
}

# The layers under every library, of which each carries its own hidden copy.
support_sources = []
subdir('base')
subdir('os')
support = static_library(
  'sipauth-support',
  support_sources,
  cpp_args: library_args,
  include_directories: internal_include,
  dependencies: sodium,
  gnu_symbol_visibility: 'inlineshidden',
  pic: true,
)

provided = {}
subdir('digest')
subdir('redis')
subdir('media')

# What dependency() finds in a subproject. Without `static:` it gets the kind that is named first.
foreach name, kinds : provided
  foreach kind : get_option('default_library') == 'static' ? ['static', 'shared'] : ['shared', 'static']
    meson.override_dependency(name, kinds[kind], static: kind == 'static')
  endforeach
endforeach
