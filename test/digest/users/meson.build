test(
  'users',
  executable(
    'users-test',
    'users_test.cpp',
    dependencies: digest_test_dependencies,
    kwargs: unit_test,
  ),
  timeout: 300,
)
