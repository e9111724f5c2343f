if get_option('peer_tests') and get_option('b_sanitize') == 'none'
  foreach version : ['5.1', '5.2', '5.3', '5.4']
    interpreter = find_program('lua' + version)
    test('lua-lookup-' + version, interpreter, args: [files('lookup_test.lua'), lua_modules[version]], suite: 'peers')
    test('lua-kamailio-' + version, interpreter, args: [files('kamailio_test.lua'), lua_modules[version]], suite: 'peers')
    test('lua-ephemeral-' + version, interpreter, args: [files('ephemeral_test.lua'), lua_modules[version]], suite: 'peers')
    test(
      'lua-phones-' + version,
      interpreter,
      args: [files('phones_test.lua'), lua_modules[version], files('../../../docs/lua.md')],
      suite: 'peers',
    )
    test(
      'lua-' + version,
      interpreter,
      args: [files('module_test.lua'), lua_modules[version], tool],
      suite: 'peers',
      timeout: 300,
    )
  endforeach
  test('lua-pkg-config', python, args: files('pkg_config_test.py'), env: python_env, suite: 'peers', timeout: 300)
endif
