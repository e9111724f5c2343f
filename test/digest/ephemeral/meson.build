test(
  'ephemeral',
  executable('ephemeral-test', 'ephemeral_test.cpp', dependencies: digest_test_dependencies, kwargs: unit_test),
  timeout: 300,
)
test('ephemeral-commands', python, args: files('commands_test.py'), kwargs: python_test)
