if not get_option('peer_tests') or not has_redis
  subdir_done()
endif
test('cluster', python, args: files('cluster_test.py'), suite: 'peers', kwargs: python_test)
test('redis-trouble', python, args: files('trouble_test.py'), suite: 'peers', kwargs: python_test)
test(
  'redis-store',
  executable(
    'redis-test',
    'dialing_test.cpp',
    'store_test.cpp',
    dependencies: [gtest, openssl_for_tests, redis_internal_dep, core_internal_dep, dependency('dl')],
    kwargs: unit_test,
  ),
  suite: 'peers',
  timeout: 300,
)
test('redis-loss', python, args: files('loss_test.py'), suite: 'load', kwargs: python_test)
test('redis-failover', python, args: files('failover_test.py'), suite: 'load', kwargs: python_test)
test(
  'redis-contract',
  python,
  args: files('contract_test.py'),
  suite: 'load',
  kwargs: python_test + {'depends': replay_test},
)
