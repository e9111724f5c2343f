# A library of its own, so that explain and the fuzzers can link it.
sims_dep = declare_dependency(
  link_with: static_library(
    'sipauth-sims',
    'aka_headers.cpp',
    'sim_file.cpp',
    include_directories: '..',
    dependencies: core_internal_dep,
  ),
  include_directories: '..',
  dependencies: core_internal_dep,
)
