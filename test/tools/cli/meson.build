foreach suite : ['commands', 'import', 'manual', 'serve', 'serve_limits', 'serve_log']
  test(suite, python, args: files(suite + '_test.py'), kwargs: python_test)
endforeach
if get_option('peer_tests')
  test('register-provider', python, args: files('provider_test.py'), suite: 'peers', kwargs: python_test)
endif
