data <- panel_with(id = rep(1:15, 1:15), w = exp(panel$w))

# The joint log density of one subject's rows in one draw, by dense algebra.
joint_log_density <- function(fit, rows, draw) {
  n <- nrow(rows)
  if (n == 0) {
    return(0)
  }
  parameters <- lapply(error_parameters(fit), `[[`, draw)
  correlation <- (1 - parameters$rho) * diag(n) + parameters$rho
  covariance <- parameters$sigma^2 * correlation / sqrt(outer(rows$w, rows$w))
  residuals <- rows$y - posterior_epred.vcbart(fit, rows)[draw, ]
  distance <- sum(residuals * solve(covariance, residuals))
  df <- parameters$df
  kernel <- if (is.null(df)) {
    -n / 2 * log(2 * pi) - distance / 2
  } else {
    lgamma((df + n) / 2) - lgamma(df / 2) - n / 2 * log(df * pi) -
      (df + n) / 2 * log1p(distance / df)
  }
  kernel - log(det(covariance)) / 2
}

test_that("log_lik is the joint density over that of the subject's other rows", {
  for (family in c("gaussian", "student")) {
    fit <- quick_fit(data = data, subject = id, weights = w, family = family, guard = "bends")
    log_lik <- log_lik.vcbart(fit)
    for (row in c(1, 3, 50, 120)) {
      own <- which(data$id == data$id[row])
      expected <- joint_log_density(fit, data[own, ], 22) -
        joint_log_density(fit, data[setdiff(own, row), ], 22)
      expect_equal(log_lik[22, row], expected)
    }
    expect_equal(log_lik.vcbart(fit, data[120:1, ]), log_lik[, 120:1])
  }
})

test_that("a known subject's new row has the law that its joint density implies", {
  for (family in c("gaussian", "student")) {
    fit <- quick_fit(data = data, subject = id, weights = w, family = family, guard = "bends")
    new <- transform(data[1, ], id = 6, y = 0.7, w = 3)
    law <- plan_laws(fit, prediction_rows(fit, new, TRUE, TRUE), TRUE, TRUE)$law(1)
    df <- (error_parameters(fit)$df %||% Inf) + law$seen
    ours <- stats::dt(standard_errors(law, new$y), df, log = TRUE) - log(law$scale)
    known <- data[data$id == 6, ]
    expected <- joint_log_density(fit, rbind(known, new), 9) - joint_log_density(fit, known, 9)
    expect_equal(ours[9, 1], expected)
    expect_equal(predict(fit, new, by_subject = TRUE)[[1]], mean(law$linear))
  }
})

test_that("new subjects get the usual prediction, and ids match by label", {
  fit <- quick_fit(data = panel_with(id = 1e5 * panel$id), subject = id)
  new <- transform(panel[1:3, ], id = c("100000", "stranger", NA))
  ours <- predict(fit, new, interval = "prediction", by_subject = TRUE)
  expect_equal(ours[1, ], predict(fit, interval = "prediction", by_subject = TRUE)[1, ])
  expect_equal(ours[2, ], predict(fit, new, interval = "prediction")[2, ])
  expect_true(all(is.na(ours[3, ])))
  expect_message(predict(fit, transform(new, id = "100000 "), by_subject = TRUE), "Did you mean")
})
