if get_option('peer_tests')
  test('routes', python, args: files('routes_test.py'), suite: 'install', kwargs: python_test)
endif
