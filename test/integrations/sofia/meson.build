if not sofia_dep.found()
  subdir_done()
endif

test(
  'sofia',
  executable(
    'sofia-test',
    'client_test.cpp',
    'server_test.cpp',
    dependencies: [gtest, openssl_for_tests, sofia_dep],
    # As in C, the options that an initialiser leaves out are zero, which means the default.
    kwargs: unit_test + {'cpp_args': unit_test['cpp_args'] + ['-Wno-missing-field-initializers']},
  ),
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
