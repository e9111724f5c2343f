foreach suite : ['commands', 'serve']
  test(suite, python, args: files(suite + '_test.py'), kwargs: python_test)
endforeach
