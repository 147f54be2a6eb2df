test_that("loo() is refused before any work if memory cannot hold its copies", {
  skip_if_not_installed("loo")
  fit <- quick_fit()
  fit$chains[[1]]$trees <- fit$chains[[2]]$trees <- rep(fit$chains[[1]]$trees, 4000)
  # The log likelihoods alone take 0.11 GB.
  local_replaced("free_gigabytes", function(...) 0.2)
  local_replaced("observation_log_lik", function(fit) stop("The work has begun."))
  expect_refusal(loo::loo(fit), "log likelihoods of all draws need")
  expect_refusal(loo::waic(fit), "log likelihoods of all draws need")
})
