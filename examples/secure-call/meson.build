call_dependencies = [media_dep]
foreach name, version : {'nice': '>=0.1.20', 'libsrtp2': '>=2.3', 'sofia-sip-ua': '>=1.12'}
  call_dependencies += dependency(name, version: version, required: wanted, disabler: true, include_type: 'system')
endforeach
secure_call = executable(
  'secure-call',
  'audio.cpp',
  'dialog.cpp',
  'dtls.cpp',
  'ice.cpp',
  'loop.cpp',
  'main.cpp',
  'phone.cpp',
  'rtp.cpp',
  dependencies: call_dependencies,
)
