sofia_sip = dependency('sofia-sip-ua', required: get_option('sofia'), include_type: 'system')
sofia_dep = dependency('', required: false)
if not sofia_sip.found()
  subdir_done()
endif

sofia_static = static_library(
  'sipauth-sofia',
  'authenticator.cpp',
  'client_plugin.cpp',
  'client_trial.cpp',
  'phone.cpp',
  has_server ? ['checker.cpp', 'server_plugin.cpp'] : [],
  cpp_args: library_args + (is_windows ? ['-DSIPAUTH_BUILDING_DLL'] : []),
  include_directories: internal_include,
  dependencies: [sofia_sip, sodium],
  # The two plug-ins stay apart, so that a static phone links no server.
  override_options: ['unity=off'],
  gnu_symbol_visibility: 'inlineshidden',
  install: true,
)
# Sofia keeps pointers into it, so it must never be unloaded.
sofia_link_args = installed_library['link_args'] + cpp.get_supported_link_arguments('-Wl,-z,nodelete')
sofia_shared = shared_library(
  'sipauth-sofia',
  objects: sofia_static.extract_all_objects(recursive: false),
  link_with: core,
  dependencies: [sofia_sip, sodium],
  kwargs: installed_library + {'link_args': sofia_link_args},
)
sofia_dep = declare_dependency(link_with: sofia_shared, dependencies: [sipauth_dep, sofia_sip])
provided += {
  'sipauth-sofia': {
    'shared': sofia_dep,
    'static': declare_dependency(link_with: sofia_static, dependencies: [sipauth_static_dep, sofia_sip]),
  },
}
