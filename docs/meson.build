# `meson compile -C build reference` writes build/docs/reference/index.html.
doxygen = find_program('doxygen', required: false, native: true)
if doxygen.found() and not meson.is_subproject()
  doxyfile = configure_file(
    input: 'Doxyfile.in',
    output: 'Doxyfile',
    configuration: {
      'VERSION': meson.project_version(),
      'INCLUDE': meson.project_source_root() / 'include',
      'OUTPUT': meson.current_build_dir(),
    },
  )
  run_target('reference', command: [doxygen, doxyfile])
endif
