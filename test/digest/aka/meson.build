json_for_tests = dependency('nlohmann_json', required: get_option('tests'), include_type: 'system')
aka_tests = files('c_client_test.cpp', 'client_test.cpp', 'milenage_test.cpp', 'vectors.cpp')
aka_tests += has_server ? files('server_test.cpp') : []
if json_for_tests.found()
  test(
    'aka',
    executable('aka-test', aka_tests, dependencies: [digest_test_dependencies, json_for_tests], kwargs: unit_test),
    timeout: 300,
  )
endif
test('aka-commands', python, args: files('commands_test.py'), kwargs: python_test)
test('aka-serve', python, args: files('serve_test.py'), kwargs: python_test)
test('aka-explain', python, args: files('explain_test.py'), kwargs: python_test)
test('aka-guide', python, args: files('guide_test.py'), kwargs: python_test)
if get_option('peer_tests')
  test('aka-peers', python, args: files('peers_test.py'), suite: 'peers', kwargs: python_test)
endif
