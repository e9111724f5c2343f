test(
  'server',
  executable(
    'server-test',
    'agreement_test.cpp',
    'async_test.cpp',
    'c_server_test.cpp',
    'challenge_test.cpp',
    'fork_merge_test.cpp',
    'guess_test.cpp',
    'guide_test.cpp',
    'keys_test.cpp',
    'shortcut_test.cpp',
    'verify_test.cpp',
    dependencies: digest_test_dependencies,
    kwargs: unit_test,
  ),
  timeout: 300,
)
test('server-guide', python, args: files('guide_test.py'), kwargs: python_test)
test(
  'allocation',
  executable(
    'allocation-test',
    'allocation_test.cpp',
    dependencies: digest_test_dependencies,
    kwargs: unit_test,
  ),
  timeout: 300,
)
