# The calibration of every family and error model, under both priors.

sizes <- c(1, 1, 2, 2, 3, 4, 5, 6)
cases <- rbind(
  expand.grid(
    extra = c("weights", "student", "probit", "shrink"), exchangeable = c(FALSE, TRUE),
    soft = c(FALSE, TRUE), stringsAsFactors = FALSE
  ),
  expand.grid(
    extra = c("logit", "variance"), exchangeable = FALSE, soft = c(FALSE, TRUE),
    stringsAsFactors = FALSE
  ),
  data.frame(
    extra = c("constant", "collinear weights", "collinear", "student variance"),
    exchangeable = c(TRUE, TRUE, FALSE, FALSE), soft = c(FALSE, FALSE, TRUE, FALSE)
  ),
  data.frame(
    extra = paste("adaptive", c(
      "weights by_rule", "collinear shrink odds by_rule", "student", "probit", "logit", "variance",
      "constant half-t"
    )),
    exchangeable = c(TRUE, FALSE, TRUE, TRUE, FALSE, FALSE, FALSE), soft = TRUE
  )
)
for (k in seq_len(nrow(cases))) {
  case <- cases[k, ]
  test_that(paste("posteriors are calibrated:", paste(names(case), case, collapse = ", ")), {
    skip_on_cran()
    withr::local_seed(k)
    has <- function(word) grepl(word, case$extra)
    model <- small_model(sizes, case$exchangeable,
      coefficients = 2, prior = engine_prior(2L, 5, 0.5, soft = case$soft), leaf_sd = 0.5,
      family = c(Filter(has, c("student", "probit", "logit")), "gaussian")[1]
    )
    model$coefficients[[1]]$leaf_mean <- 0.2
    model$coefficients[[2]]$shrink <- has("shrink")
    if (has("weights|student")) model$weights <- rexp(sum(sizes)) + 0.2
    if (has("probit|logit")) model$offset <- rnorm(sum(sizes), -0.3, 0.5)
    if (has("variance")) model$variance_modifiers <- 1:2
    if (has("constant|collinear")) model$x[, 2] <- model$x[, 1] + model$x[, 2] / 3
    if (has("constant")) model$coefficients[[2]]$modifiers <- integer()
    if (has("adaptive")) model <- as_adaptive(model, level_sd = 1, half_t = has("half-t"))
    model$prior$rule_bandwidths <- has("by_rule")
    if (has("odds")) {
      model$coefficients[[2]]$log_odds <- -1.5
      model$coefficients[[2]]$sums <- Map(c, model$coefficients[[2]]$sums, log_odds = c(-1.5, 1.5))
    }
    expect_calibrated(model, if (has("variance")) 200 else 400)
  })
}
