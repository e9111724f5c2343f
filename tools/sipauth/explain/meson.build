# A library of its own, so that the fuzzers can link it.
explain_dep = declare_dependency(
  link_with: static_library(
    'sipauth-explain',
    trace_sources,
    'conclusion.cpp',
    'delivery.cpp',
    'digest_check.cpp',
    'finding.cpp',
    'gaps.cpp',
    'ids.cpp',
    'inspector.cpp',
    'json_report.cpp',
    'login.cpp',
    'mistakes.cpp',
    'pairing.cpp',
    'summary.cpp',
    'text_report.cpp',
    include_directories: '..',
    dependencies: [core_internal_dep, tool_dependencies],
  ),
  include_directories: '..',
  dependencies: core_internal_dep,
)
