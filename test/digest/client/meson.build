test(
  'client',
  executable(
    'client-test',
    'answer_test.cpp',
    'random_server_test.cpp',
    'retry_test.cpp',
    'trust_test.cpp',
    dependencies: digest_test_dependencies,
    kwargs: unit_test,
  ),
  timeout: 300,
)
test('register', python, args: files('register_test.py'), kwargs: python_test)
if get_option('peer_tests')
  test(
    'register-kamailio',
    python,
    args: files('kamailio_test.py'),
    suite: 'peers', kwargs: python_test,
  )
endif
