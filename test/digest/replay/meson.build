with_redis = get_option('peer_tests') and redis_internal_dep.found()
replay_test = executable(
  'replay-test',
  'contract_test.cpp',
  'file_store_test.cpp',
  'nodes_test.cpp',
  dependencies: [
    gtest,
    openssl_for_tests,
    with_redis ? [redis_internal_dep, declare_dependency(compile_args: '-DSIPAUTH_TEST_REDIS')] : [],
    core_internal_dep,
  ],
  kwargs: unit_test,
)
test('replay', replay_test, args: '--gtest_filter=-Large*', timeout: 600)

test('operation', python, args: files('operation_test.py'), kwargs: python_test)
if get_option('peer_tests')
  test('sipp-load', python, args: files('load_test.py'), suite: 'load', kwargs: python_test)
  test('ten-million', replay_test, args: '--gtest_filter=Large*', suite: 'load', timeout: 600)
endif
