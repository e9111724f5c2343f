wanted = get_option('media').require(has_server, kwargs: needs_server)
openssl = dependency('openssl', version: '>=3.0.2', required: wanted, include_type: 'system')
json = dependency('nlohmann_json', version: '>=3.9', required: wanted, include_type: 'system')
has_media = openssl.found() and json.found()
media_dep = disabler()
media_internal_dep = disabler()
if not has_media
  subdir_done()
endif

media_library = both_libraries(
  'sipauth-media',
  'c/binding.cpp',
  'c/call.cpp',
  'c/certificates.cpp',
  'c/identity.cpp',
  'c/sdp.cpp',
  'c/step.cpp',
  'cache/cache.cpp',
  'cache/cache_file.cpp',
  'call/call.cpp',
  'call/connections.cpp',
  'call/exchange.cpp',
  'call/link.cpp',
  'call/machine.cpp',
  'call/negotiation.cpp',
  'call/phases.cpp',
  'call/session.cpp',
  'identity/authority.cpp',
  'identity/canonical.cpp',
  'identity/date.cpp',
  'identity/es256.cpp',
  'identity/header.cpp',
  'identity/json.cpp',
  'identity/numbers.cpp',
  'identity/passport.cpp',
  'identity/request.cpp',
  'identity/signer.cpp',
  'identity/verdict.cpp',
  'identity/verifier.cpp',
  'sdp/fingerprint.cpp',
  'sdp/multipart.cpp',
  'sdp/negotiate.cpp',
  'sdp/peer_reason.cpp',
  'sdp/protection.cpp',
  'sdp/read.cpp',
  'sdp/rewrite.cpp',
  'tls/binding.cpp',
  'tls/gate.cpp',
  'tls/guard.cpp',
  'tls/settings.cpp',
  'tls/srtp.cpp',
  'x509/certificate.cpp',
  'x509/credential.cpp',
  'x509/names.cpp',
  'x509/pem.cpp',
  'x509/self_signed.cpp',
  cpp_args: library_args,
  include_directories: internal_include,
  link_with: support,
  dependencies: [openssl, json, sodium],
  gnu_symbol_visibility: 'inlineshidden',
  # OpenSSL keeps a pointer to one of its functions, so it must never be unloaded.
  kwargs: installed_library + {'link_args': [installed_library['link_args'], '-Wl,-z,nodelete']},
)
media_dep = declare_dependency(link_with: media_library, dependencies: [sipauth_dep, openssl])
media_static_dep = declare_dependency(
  link_with: media_library.get_static_lib(),
  dependencies: [sipauth_static_dep, openssl],
)
provided += {'sipauth-media': {'shared': media_dep, 'static': media_static_dep}}

media_internal_dep = declare_dependency(
  link_with: media_library.get_static_lib(),
  compile_args: '-DSIPAUTH_WITH_MEDIA',
  dependencies: [core_internal_dep, openssl],
)
