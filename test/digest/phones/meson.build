test(
  'phone-memory',
  executable(
    'phones-test',
    'c_phones_test.cpp',
    'fallback_test.cpp',
    'limit_test.cpp',
    dependencies: digest_test_dependencies,
    kwargs: unit_test,
  ),
  timeout: 300,
)
