test(
  'client',
  executable(
    'client-test',
    'ahead_property_test.cpp',
    'ahead_test.cpp',
    'answer_test.cpp',
    'c_client_test.cpp',
    'cnonce_test.cpp',
    'lines_test.cpp',
    'password_test.cpp',
    'random_server_test.cpp',
    'retry_test.cpp',
    'trust_test.cpp',
    dependencies: digest_test_dependencies,
    kwargs: unit_test,
  ),
  timeout: 300,
)
test('register', python, args: files('register_test.py'), kwargs: python_test)
test('client-guide', python, args: files('guide_test.py'), kwargs: python_test)
if get_option('peer_tests')
  executable('client-driver', 'driver.cpp', dependencies: sipauth_dep)
  test(
    'calls-kamailio',
    python,
    args: files('calls_test.py'),
    suite: 'peers', kwargs: python_test,
  )
  test(
    'register-kamailio',
    python,
    args: files('kamailio_test.py'),
    suite: 'peers', kwargs: python_test,
  )
  test(
    'register-habits',
    python,
    args: files('habits_test.py'),
    suite: 'peers', kwargs: python_test,
  )
endif
