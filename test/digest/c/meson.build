test('c', executable('c-test', 'c_test.cpp', dependencies: [gtest, sipauth_dep], kwargs: unit_test))
