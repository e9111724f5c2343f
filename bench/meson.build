wanted = get_option('benchmarks').require(has_server, kwargs: needs_server)
google_benchmark = dependency('benchmark', required: wanted, include_type: 'system')
sofia = dependency('sofia-sip-ua', required: wanted, include_type: 'system')
if google_benchmark.found() and sofia.found()
  executable(
    'sipauth-bench',
    'baselines.cpp',
    'c_registrar.cpp',
    'main.cpp',
    'phones.cpp',
    'scaling.cpp',
    'workload.cpp',
    dependencies: [redis_internal_dep, core_internal_dep, google_benchmark, sofia],
  )
endif
