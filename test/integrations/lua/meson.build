if get_option('peer_tests') and get_option('b_sanitize') == 'none'
  test('lua', find_program('lua5.1'), args: [files('lookup_test.lua'), lua_module], suite: 'peers')
endif
