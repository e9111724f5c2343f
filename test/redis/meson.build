if get_option('peer_tests')
  test('cluster', python, args: files('cluster_test.py'), suite: 'peers', kwargs: python_test)
endif
