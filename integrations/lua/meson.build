wanted = get_option('lua').disable_auto_if(meson.is_subproject()).require(has_server, kwargs: needs_server)
lua_sources = files(
  'challenge.c',
  'check.c',
  'credentials.c',
  'ephemeral.c',
  'kamailio.c',
  'kamailio_modules.c',
  'phones.c',
  'request.c',
  'sender.c',
  'server.c',
  'sipauth.c',
  'store.c',
  'uri_judge.c',
  'values.c',
)
lua_uses = provided.get('sipauth-redis', provided['sipauth'])['shared']

# The module for each version of Lua that is present.
lua_modules = {}
foreach version : wanted.allowed() ? ['5.1', '5.2', '5.3', '5.4'] : []
  lua = dependency('lua' + version, 'lua-' + version, required: false, include_type: 'system')
  if not lua.found()
    # Fedora's name for its newest Lua. As a third name above, it would stand for the first version found.
    lua = dependency(
      'lua',
      version: ['>=' + version, '<' + version + '.999'],
      method: 'pkg-config',
      required: false,
      include_type: 'system',
    )
  endif
  if lua.found()
    lua_module_options = {
      'name_prefix': '',
      'c_args': ['-D_GNU_SOURCE'] + ('sipauth-redis' in provided ? ['-DSIPAUTH_WITH_REDIS'] : []),
      # Lua's own symbols come from the program that loads the module.
      'dependencies': [lua_uses, dependency('dl'), lua.partial_dependency(compile_args: true, includes: true)],
      'gnu_symbol_visibility': 'hidden',
      'install': true,
      'install_dir': get_option('libdir') / 'lua' / version,
      'install_rpath': get_option('prefix') == '/usr' ? '' : '$ORIGIN/../..',
    }
    # All are named sipauth.so, so each is built in a folder of its own.
    subdir(version)
    lua_modules += {version: lua_module}
  endif
endforeach
wanted.require(lua_modules != {}, error_message: 'none of Lua 5.1 to 5.4 was found')
