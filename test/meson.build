if not get_option('tests').disable_auto_if(meson.is_subproject()).allowed()
  subdir_done()
endif
gtest = dependency('gtest_main', required: get_option('tests'), include_type: 'system')
# Debian's own interpreter is the one that sees Debian's Python packages.
python = find_program('/usr/bin/python3', 'python3', required: get_option('tests'))
# The independent hash implementation.
openssl_for_tests = dependency('libcrypto', required: get_option('tests'), include_type: 'system')
if not gtest.found() or not python.found() or not openssl_for_tests.found()
  subdir_done()
endif

# GoogleTest suites are not optimised: they compile several times faster, and their work is done
# in the libraries.
unit_test = {
  'include_directories': include_directories('.'),
  'cpp_args': ['-DSIPAUTH_TEST_DATA="@0@"'.format(meson.current_source_dir() / 'data')]
  + ['-D_LIBCPP_ENABLE_EXPERIMENTAL']  # For std::jthread in libc++ 19.
  + (get_option('b_sanitize') == 'none' ? [] : ['-DSIPAUTH_SANITIZED']),
  'override_options': ['optimization=0'],
}

# For Python suites, which find the command through the harness.
python_env = {
  'PYTHONPATH': meson.current_source_dir(),
  'PYTHONDONTWRITEBYTECODE': '1',
  'SIPAUTH_BUILD': meson.project_build_root(),
}
python_test = {'env': python_env, 'depends': tool, 'timeout': 600}

subdir('base')
subdir('digest')
if not has_server
  subdir_done()
endif
subdir('redis')
subdir('media')
subdir('tools')
subdir('interop')
subdir('integrations')
subdir('install')
