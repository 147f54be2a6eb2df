# Properties that must hold for any formula and data frame. Each seed makes one of each.

random_frame <- function(rows) {
  labels <- function(count) sample(rep_len(sample(c(letters, "a b", "\u00e9"), count), rows))
  data.frame(
    y = rnorm(rows), a = rnorm(rows, 50), b = rexp(rows), count = rpois(rows, 3), o = runif(rows),
    f = factor(labels(3)), text = labels(4), flag = runif(rows) > 0.5,
    grade = ordered(labels(4)), day = as.Date("2020-01-01") + sample(400, rows, TRUE),
    wait = as.difftime(rexp(rows), units = "days"), `odd name` = runif(rows),
    id = sample(rows / 4, rows, TRUE), check.names = FALSE
  )
}

random_formula <- function() {
  covariates <- expression(
    a, log(b), poly(a, 2), splines::ns(b, 2), scale(count), I(a^2), f, text, flag, grade, a:f,
    flag * b, as.numeric(wait), `odd name`, cut(o, c(0, 0.5, 1)), as.integer(grade), offset(o)
  )
  modifiers <- expression(
    o, sqrt(count), f, text, flag, grade, day, wait, `odd name`, factor(count > 2), as.integer(f)
  )
  left <- sum_of(c(sample(covariates, sample(3, 1)), if (runif(1) < 0.2) quote(a - 1)))
  as_formula(call("~", quote(y), call("|", left, sum_of(sample(modifiers, sample(3, 1))))))
}

rearranged <- function(data) {
  data[] <- lapply(data, function(values) {
    if (is.factor(values)) factor(values, sample(levels(droplevels(values)))) else values
  })
  data[sample(names(data))]
}

for (seed in 1:40) {
  test_that(paste("a row's prediction is its own: seed", seed), {
    withr::local_seed(seed)
    data <- random_frame(60)
    formula <- random_formula()
    fit <- suppressMessages(suppressWarnings(
      quick_fit(formula, data, subject = if (seed %% 2 == 0) "id", chains = 1, burn = 5, draws = 3)
    ))
    label <- deparse1(formula)
    expected <- fitted(fit)
    some <- sample(60, sample(5, 1))
    expect_equal(
      expect_silent(predict(fit, rearranged(data[some, ]))), expected[some], label = label
    )
    others <- data[c(some, 1:9), ]
    others$a[-seq_along(some)] <- others$b[-seq_along(some)] <- 99
    expect_equal(predict(fit, others)[seq_along(some)], expected[some], label = label)
    file <- withr::local_tempfile()
    saveRDS(fit, file)
    expect_identical(predict(readRDS(file), data), predict(fit, data), label = label)

    x <- stats::model.matrix(as_formula(call("~", formula[[3]][[2]])), data)
    expect_identical(colnames(coef(fit)), colnames(x), label = label)
    offset <- if ("offset" %in% all.names(formula)) data$o else 0
    # The guards' columns are the rest of a prediction.
    if (has_guard_columns(fit$spec)) {
      guards <- guard_columns(fit$spec, training_rows(fit)) %*% colMeans(pooled(fit, "guards"))
      offset <- offset + drop(guards) * fit$spec$scaling$y_sd
    }
    expect_equal(rowSums(x * coef(fit)) + offset, expected, tolerance = 1e-6, label = label)
    expect_equal(
      new_rows(fit, rearranged(data), linear_roles)$x, x, ignore_attr = TRUE, label = label
    )
  })
}
