lua_module = shared_module('sipauth', lua_sources, kwargs: lua_module_options)
