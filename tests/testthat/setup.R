withr::local_options(mc.cores = 2L, .local_envir = teardown_env())

# Most tests use runs that are far too short to converge, and need not be told so each time, nor
# what the checks make of them. `local_run_warnings()` and `local_fit_checks()` bring those back.
local_replaced("finish_chosen_run", identity, teardown_env())
local_replaced("check_new_fit", function(fit, data) fit, teardown_env())
