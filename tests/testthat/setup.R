withr::local_options(mc.cores = 2L, .local_envir = teardown_env())
