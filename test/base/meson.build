test(
  'base',
  executable(
    'base-test',
    'ip_address_test.cpp',
    'message_test.cpp',
    'text_test.cpp',
    'uri_test.cpp',
    dependencies: [gtest, core_internal_dep],
    kwargs: unit_test,
  ),
  timeout: 300,
)
