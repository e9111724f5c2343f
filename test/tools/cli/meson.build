foreach suite : ['commands', 'import', 'manual', 'serve', 'serve_limits', 'serve_log']
  test(suite, python, args: files(suite + '_test.py'), kwargs: python_test)
endforeach
