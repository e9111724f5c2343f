if get_option('peer_tests')
  test(
    'kamailio-lua',
    python,
    args: files('kamailio_test.py'),
    env: python_env,
    depends: [tool, lua_modules['5.1']],
    suite: ['install', 'peers'],
    timeout: 600,
  )
endif
