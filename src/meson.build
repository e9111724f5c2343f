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

subdir('digest')
subdir('redis')
subdir('media')
