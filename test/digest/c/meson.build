test('c', executable('c-test', 'c_test.cpp', dependencies: [gtest, sipauth_dep], kwargs: unit_test))
test(
  'c-password',
  executable('c-password-test', 'password_test.cpp', dependencies: [gtest, sipauth_dep, openssl_for_tests], kwargs: unit_test),
)
