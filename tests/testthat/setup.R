withr::local_options(mc.cores = 2L, .local_envir = teardown_env())

# Most tests use runs that are far too short to converge, and need not be told so each time.
# `local_run_warnings()` brings the warning back.
local_replaced("finish_chosen_run", identity, teardown_env())
