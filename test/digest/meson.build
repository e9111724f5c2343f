digest_test_dependencies = [gtest, openssl_for_tests, core_internal_dep]
test(
  'engine',
  executable(
    'engine-test',
    'engine/response_test.cpp',
    'grammar/grammar_test.cpp',
    'hash/hash_test.cpp',
    dependencies: digest_test_dependencies,
    kwargs: unit_test,
  ),
  timeout: 300,
)

subdir('client')
subdir('aka')
if has_server
  subdir('server')
  subdir('users')
  subdir('replay')
  subdir('ephemeral')
  subdir('phones')
  subdir('c')
endif
