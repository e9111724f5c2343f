wanted = get_option('tool').disable_auto_if(meson.is_subproject()).require(has_server, kwargs: needs_server)
tool_dependencies = [
  dependency('CLI11', required: wanted, include_type: 'system'),
  dependency('nlohmann_json', version: '>=3.9', required: wanted, include_type: 'system'),
  dependency('libpcap', version: '>=1.10', required: wanted, include_type: 'system'),
  dependency('libutf8proc', required: wanted, include_type: 'system'),
  dependency('openssl', version: '>=3.0.2', required: wanted, include_type: 'system'),
  dependency('sofia-sip-ua', required: wanted, include_type: 'system'),
  dependency('zlib', required: wanted, include_type: 'system'),
]
tool = disabler()
explain_dep = disabler()
sims_dep = disabler()
foreach needed : tool_dependencies
  if not needed.found()
    subdir_done()
  endif
endforeach

tool_sources = files(
  'main.cpp',
  'cli/command.cpp',
  'cli/input.cpp',
  'cli/output.cpp',
  'cli/password.cpp',
  'cli/stream.cpp',
  'cli/values.cpp',
  'commands/challenge.cpp',
  'commands/ephemeral.cpp',
  'commands/explain.cpp',
  'commands/import.cpp',
  'commands/keygen.cpp',
  'commands/merge.cpp',
  'commands/passwd.cpp',
  'commands/phones.cpp',
  'commands/pick.cpp',
  'commands/register.cpp',
  'commands/respond.cpp',
  'commands/serve.cpp',
  'commands/verify.cpp',
  'commands/verify_aka.cpp',
)
tool_args = ['-DSIPAUTH_VERSION_TEXT="@0@"'.format(meson.project_version())]

subdir('sims')
subdir('trace')
subdir('explain')
subdir('import')
subdir('registrar')
subdir('phone')
if has_media
  tool_sources += files('commands/fingerprint.cpp', 'commands/identity.cpp')
  tool_dependencies += media_internal_dep
endif

tool = executable(
  'sipauth',
  tool_sources,
  cpp_args: tool_args,
  dependencies: [explain_dep, sims_dep, redis_internal_dep, core_internal_dep, tool_dependencies],
  install: true,
)
