wanted = get_option('lua').disable_auto_if(meson.is_subproject()).require(has_server, kwargs: needs_server)
lua = dependency('lua5.1', 'lua-5.1', required: wanted, include_type: 'system')
lua_module = disabler()
if lua.found()
  # Lua's own symbols come from the program that loads the module.
  lua_module = shared_module(
    'sipauth',
    'sipauth.c',
    name_prefix: '',
    dependencies: [sipauth_dep, lua.partial_dependency(compile_args: true, includes: true)],
    gnu_symbol_visibility: 'hidden',
    install: true,
    install_dir: get_option('libdir') / 'lua/5.1',
    install_rpath: '$ORIGIN/../..',
  )
endif
