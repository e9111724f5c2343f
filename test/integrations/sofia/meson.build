if not sofia_dep.found()
  subdir_done()
endif

sofia_test = executable(
  'sofia-test',
  'client_test.cpp',
  'registry.cpp',
  'server_test.cpp',
  dependencies: [gtest, openssl_for_tests, sofia_dep, cpp.find_library('dl', required: false)],
  # As in C, the options that an initialiser leaves out are zero, which means the default.
  kwargs: unit_test + {'cpp_args': unit_test['cpp_args'] + ['-Wno-missing-field-initializers']},
)
test('sofia', sofia_test, timeout: 300)
# Without the hooks, 1.12 looks only at the first realm when it copies credentials. 1.13 looks at all.
test(
  'sofia-without-hooks',
  sofia_test,
  args: '--gtest_filter=SofiaClient.*-*KeepAlives',
  env: {'SIPAUTH_TEST_WITHOUT_HOOKS': '1'},
  timeout: 300,
)
if get_option('peer_tests')
  test(
    'sofia-programs',
    python,
    args: files('programs_test.py'),
    suite: 'peers',
    kwargs: python_test + {'depends': [tool, sofia_phone, sofia_registrar]},
  )
endif
