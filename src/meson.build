sodium = dependency('libsodium', version: '>=1.0.18', include_type: 'system')
# Debian, and the rest of the world.
cryptopp = dependency('libcrypto++', 'libcryptopp', 'cryptopp', version: '>=8.6', include_type: 'system')
threads = dependency('threads')

library_args = cpp.get_supported_arguments('-fno-semantic-interposition', '-fno-plt', '-falign-functions=64')

exports = meson.project_source_root() / 'packaging/exports.map'
installed_library = {
  'version': meson.project_version(),
  'link_args': '-Wl,--version-script=' + exports,
  'link_depends': exports,
  'install': true,
}

# Helpers that each library carries its own hidden copy of.
support = static_library(
  'sipauth-support',
  'sip/message.cpp',
  'sip/uri.cpp',
  'support/file.cpp',
  'support/mapping.cpp',
  'support/system.cpp',
  'support/text.cpp',
  cpp_args: library_args,
  include_directories: internal_include,
  dependencies: sodium,
  gnu_symbol_visibility: 'inlineshidden',
  pic: true,
)

core_sources = files(
  'client/answer.cpp',
  'client/client.cpp',
  'client/client_state.cpp',
  'client/exchange_requests.cpp',
  'client/exchange_responses.cpp',
  'client/mutual.cpp',
  'client/offers.cpp',
  'client/step.cpp',
  'engine/response.cpp',
  'engine/secret.cpp',
  'grammar/credentials_view.cpp',
  'grammar/nonce_count.cpp',
  'grammar/parameters.cpp',
  'grammar/parse.cpp',
  'grammar/usual_form.cpp',
  'grammar/write.cpp',
  'hash/algorithm.cpp',
  'hash/digest.cpp',
  'hash/hash.cpp',
  'merge/merge.cpp',
  'server/audit.cpp',
  'server/keys.cpp',
  'server/nonce.cpp',
  'server/options.cpp',
  'server/screen.cpp',
  'server/server.cpp',
  'server/user_store.cpp',
  'server/verdict.cpp',
  'server/verifier.cpp',
  'users/line.cpp',
  'users/users.cpp',
)
subdir('replay')
subdir('c')
core_dependencies = [sodium, cryptopp, threads]

core = both_libraries(
  'sipauth',
  core_sources,
  objects: support.extract_all_objects(recursive: false),
  cpp_args: library_args,
  include_directories: internal_include,
  dependencies: core_dependencies,
  # As one unit, so that verify is inlined across files.
  override_options: ['unity=on', 'unity_size=100'],
  gnu_symbol_visibility: 'inlineshidden',
  kwargs: installed_library,
)

sipauth_dep = declare_dependency(link_with: core, include_directories: public_include)
meson.override_dependency('sipauth', sipauth_dep)

# The command, the tests and the fuzzers also reach what the shared library hides.
core_internal_dep = declare_dependency(
  link_with: core.get_static_lib(),
  include_directories: internal_include,
  dependencies: core_dependencies,
)

subdir('redis')
subdir('media')
