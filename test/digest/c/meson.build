test('c', executable('c-test', 'c_test.cpp', dependencies: [gtest, sipauth_dep], kwargs: unit_test))
test(
  'c-password',
  executable('c-password-test', 'password_test.cpp', dependencies: [gtest, sipauth_dep, openssl_for_tests], kwargs: unit_test),
)
if c_programs.length() != 0
  test('c-programs', python, args: files('programs_test.py'), kwargs: python_test + {'depends': [tool] + c_programs})
endif
