if get_option('peer_tests')
  foreach name, file : {
    'kamailio-comparison': 'comparison_test.py',
    'kamailio-phones': 'phones_test.py',
    'kamailio-released': 'kamailio_test.py',
    'kamailio-settings': 'settings_test.py',
    'kamailio-stock': 'stock_test.py',
  }
    test(
      name,
      python,
      args: files(file),
      env: python_env,
      depends: [tool, lua_modules['5.1']],
      suite: ['install', 'peers'],
      timeout: 600,
    )
  endforeach
endif
