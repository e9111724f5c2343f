wanted = get_option('examples').disable_auto_if(meson.is_subproject())
c_programs = []
secure_call = disabler()
sofia_phone = disabler()
sofia_registrar = disabler()
if not wanted.allowed()
  subdir_done()
endif

foreach source : ['answer.c', 'sim.c'] + (has_server ? ['ims.cpp', 'registrar.cpp', 'softphone.cpp', 'verifier.c'] : [])
  example = source.split('.')[0]
  test('example-' + example, executable(example, source, dependencies: sipauth_dep))
endforeach

# These two open sockets, so test/digest/c runs them with peers.
if not is_windows
  c_programs += executable('phone', 'phone.c', dependencies: sipauth_dep)
endif
if has_server
  c_programs += executable('proxy', 'proxy.c', dependencies: sipauth_dep)
endif

if sofia_dep.found()
  subdir('sofia')
endif
if has_media
  subdir('secure-call')
endif
