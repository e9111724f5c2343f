if not has_media
  subdir_done()
endif

test(
  'media',
  executable(
    'media-test',
    'binding_test.cpp',
    'body_test.cpp',
    'cache_test.cpp',
    'call_walk_test.cpp',
    'connected_test.cpp',
    'guide_test.cpp',
    'in_call_test.cpp',
    'party_test.cpp',
    'recovery_walk_test.cpp',
    'safety_walk_test.cpp',
    'sdp_test.cpp',
    'trust_test.cpp',
    dependencies: [gtest, media_internal_dep],
    kwargs: unit_test,
  ),
  timeout: 300,
)
test('media-c', executable('media-c-test', 'c_test.cpp', dependencies: [gtest, media_dep], kwargs: unit_test))

if get_option('peer_tests')
  endpoint = executable('endpoint', 'endpoint.c', dependencies: media_dep)
  foreach suite, program : {'bodies': [], 'fingerprint': [], 'guide': [], 'handshake': endpoint, 'identity': [], 'timeout': secure_call, 'call': secure_call}
    test(
      'media-' + suite,
      python,
      args: files(suite + '_test.py'),
      suite: 'peers',
      kwargs: python_test + {'depends': [tool, program]},
    )
  endforeach
endif
