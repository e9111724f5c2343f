if lua_modules == {}
  subdir_done()
endif

kamailio_home = get_option('datadir') / 'sipauth/kamailio'
configure_file(
  input: 'sipauth.cfg.in',
  output: 'sipauth.cfg',
  configuration: {
    'SCRIPT_DIR': get_option('prefix') / kamailio_home,
    'MODULE_DIR': get_option('prefix') / get_option('libdir') / 'lua',
  },
  install_dir: kamailio_home,
)
install_data(
  'address.lua',
  'binding.lua',
  'claims.lua',
  'columns.lua',
  'credentials.lua',
  'gate.lua',
  'ha1.lua',
  'log.lua',
  'main.lua',
  'offer.lua',
  'offer_notes.lua',
  'reply.lua',
  'script_secrets.lua',
  'servers.lua',
  'settings.lua',
  'subscriber.lua',
  install_dir: kamailio_home,
)
