sodium = dependency('libsodium', version: '>=1.0.18', include_type: 'system')

library_args = cpp.get_supported_arguments('-fno-semantic-interposition', '-fno-plt', '-falign-functions=64')

# Where the linker takes no version script, hidden visibility does most of its work.
exports = meson.project_source_root() / 'packaging/exports.map'
is_windows = host_machine.system() == 'windows'
installed_library = {
  'version': meson.project_version(),
  'link_args': is_windows ? [] : cpp.get_supported_link_arguments('-Wl,--version-script=' + exports),
  'link_depends': exports,
  'install': true,
}

# The layers under every library, of which each carries its own hidden copy. They are two, so that
# even a unity build keeps the system's calls out of a client.
portable_sources = []
system_sources = []
subdir('base')
subdir('os')
layers = {'portable': portable_sources} + (has_server ? {'system': system_sources} : {})
support = []
support_objects = []
foreach name, sources : layers
  layer = static_library(
    'sipauth-' + name,
    sources,
    cpp_args: library_args,
    include_directories: internal_include,
    dependencies: sodium,
    gnu_symbol_visibility: 'inlineshidden',
    pic: true,
  )
  support += layer
  support_objects += layer.extract_all_objects(recursive: false)
endforeach

provided = {}
subdir('digest')
subdir('redis')
subdir('media')
