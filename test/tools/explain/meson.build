foreach suite : ['captures', 'causes', 'desk', 'diagnosis', 'ephemeral', 'findings', 'layouts', 'samples', 'stretches', 'widths']
  test('explain-' + suite, python, args: files(suite + '_test.py'), kwargs: python_test)
endforeach
input_test = files('input_test.py')
test('explain-input', python, args: [input_test, 'Captures', 'Logs'], kwargs: python_test)
if get_option('peer_tests')
  test('explain-ngrep', python, args: [input_test, 'Ngrep'], suite: 'peers', kwargs: python_test)
  test('explain-programs', python, args: files('programs_test.py'), suite: 'peers', kwargs: python_test)
  test('explain-traffic', python, args: files('traffic_test.py'), suite: 'peers', kwargs: python_test)
  test('explain-load', python, args: [input_test, 'Load'], suite: 'load', kwargs: python_test)
endif
