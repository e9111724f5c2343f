if not get_option('peer_tests')
  subdir_done()
endif

test('phones', python, args: files('phones_test.py'), suite: 'peers', kwargs: python_test)

stock_sofia_phone = executable(
  'stock-sofia-phone',
  '../../examples/sofia/phone.c',
  'without_plug_in.c',
  dependencies: [sofia_sip, sipauth_dep.partial_dependency(compile_args: true, includes: true)],
)
test(
  'phones-memory',
  python,
  args: files('memory_test.py'),
  suite: 'peers',
  kwargs: python_test + {'depends': [tool, sofia_registrar]},
)
# That of recovery mostly waits, so it starts early.
foreach name, priority : {'ephemeral': 0, 'fallback': 0, 'guessing': 0, 'recovery': 1}
  test(
    'phones-' + name,
    python,
    args: files(name + '_test.py'),
    suite: ['install', 'peers'],
    priority: priority,
    kwargs: python_test + {'depends': [tool, lua_modules['5.1'], stock_sofia_phone]},
  )
endforeach
