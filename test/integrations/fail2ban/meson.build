if get_option('peer_tests')
  test('fail2ban', python, args: files('filter_test.py'), suite: 'peers', kwargs: python_test)
endif
