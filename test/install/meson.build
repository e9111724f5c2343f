if get_option('peer_tests')
  test('routes', python, args: files('routes_test.py'), suite: 'install', kwargs: python_test)
  test('consumers', python, args: files('consumers_test.py'), suite: 'install', kwargs: python_test)
  test('phone-builds', python, args: files('phone_builds_test.py'), suite: 'install', kwargs: python_test)
endif
