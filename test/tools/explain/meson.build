test('explain-findings', python, args: files('findings_test.py'), kwargs: python_test)
input_test = files('input_test.py')
test('explain-input', python, args: [input_test, 'Captures', 'Logs'], kwargs: python_test)
if get_option('peer_tests')
  test('explain-ngrep', python, args: [input_test, 'Ngrep'], suite: 'peers', kwargs: python_test)
  test('explain-load', python, args: [input_test, 'Load'], suite: 'load', kwargs: python_test)
endif
