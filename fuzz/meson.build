if not get_option('fuzzers').require(has_server, kwargs: needs_server).enabled()
  subdir_done()
endif

fuzz_entry = static_library('fuzz-entry', 'entry.cpp', dependencies: core_internal_dep)
fuzz_targets = {'capture': explain_dep, 'log': explain_dep, 'pcapng': explain_dep, 'sims': sims_dep}
foreach target : ['aka', 'c_api', 'client', 'headers', 'keys', 'message', 'nonce', 'secrets', 'server', 'users']
  fuzz_targets += {target: core_internal_dep}
endforeach
foreach target : ['cache', 'certificate', 'identity', 'multipart', 'passport', 'sdp']
  fuzz_targets += {target: media_internal_dep}
endforeach
foreach target, under_test : fuzz_targets
  executable(
    target,
    target + '.cpp',
    link_whole: fuzz_entry,
    link_args: get_option('fuzzing_engine').split(),
    dependencies: under_test,
  )
endforeach
