sofia_phone = executable('sofia-phone', 'phone.c', dependencies: sofia_dep)
if has_server
  sofia_registrar = executable('sofia-registrar', 'registrar.c', dependencies: sofia_dep)
endif
