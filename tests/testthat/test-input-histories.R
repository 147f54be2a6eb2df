skip_if_not_installed("survival")

cohort <- withr::with_seed(1, within(data.frame(id = 1:400, x = rep(0:1, 200)), {
  first <- rexp(400, 0.3 * exp(-x))
  time <- pmin(first, other <- rexp(400, 0.3 * exp(x)), end <- runif(400, 0, 6))
  cause <- factor((time == first) + 2 * (time == other))
  died <- as.integer(cause == 1)
  age <- round(rnorm(400, 60, 6))
}))

rows_of <- function(entry, exit, y = 0 * exit) list(entry = entry, exit = exit, y = y)

test_that("a person's rows are told from entries that meet exits by chance", {
  shuffled <- function(rows) lapply(rows, `[`, order(even_points(length(rows$exit))))
  heart <- with(survival::heart, rows_of(start, stop))
  years <- ceiling(cohort$time)
  yearly <- rows_of(sequence(years) - 1, sequence(years))
  cut <- with(survival::survSplit(data = cohort, cut = 2, end = "time", event = "died"), {
    rows_of(tstart, time)
  })
  for (rows in list(heart, yearly, cut)) {
    expect_true(are_continued(rows))
    expect_true(are_continued(shuffled(rows)))
  }
  for (age in list(cohort$age, sort(cohort$age), cohort$age %% 3)) {
    expect_false(are_continued(rows_of(age, age + years)))
    expect_false(are_continued(rows_of(age, age + pmin(cohort$time, 2))))
  }
  withr::local_seed(1)
  entry <- sample(0:6, 1200, TRUE, c(6, rep(1, 6)))
  expect_false(are_continued(rows_of(entry, entry + 1 + rgeom(1200, 0.3))))
})

test_that("rows that are made for the risk sets of coxph() are refused", {
  gray <- function(...) survival::finegray(survival::Surv(time, cause) ~ x, cohort, ...)
  refused <- function(formula, data, ...) {
    expect_refusal(hazard_fit(formula, data, ...), "leave\\s+out\\s+spells")
  }
  refused(survival::Surv(fgstart, fgstop, fgstatus) ~ x | 1, gray(), weights = "fgwt")
  refused(survival::Surv(start, stop, status) ~ x | 1, gray(prefix = ""), sampling_weights = "wt")
  refused(survival::Surv(start, stop, status) ~ x | 1, gray(prefix = "")[1:200, ])
  cases <- cohort[cohort$died == 1, ]
  nested <- rbind(cases, transform(cases, x = rev(x), died = 0))
  refused(survival::Surv(time - 1e-4, time, died) ~ x | 1, nested)
  sampled <- transform(cohort, start = (id > 100) * (time - 1e-4))[cohort$id <= 100 | cohort$died, ]
  expect_refusal(hazard_fit(survival::Surv(start, time, died) ~ x | 1, sampled), "case-cohort")
})

test_that("rows that hold all the time at risk are not", {
  split <- survival::survSplit(
    data = cohort, cut = cohort$time[cohort$died == 1], end = "time", event = "died"
  )
  expect_no_error(check_risk_sets(with(split, rows_of(tstart, time, died)), "y"))
  expect_no_error(check_risk_sets(with(cohort, rows_of(age, age + time, died)), "y"))
  sudden <- with(cohort, rows_of(age, age + ifelse(died & id < 200, 1e-4, time), died))
  expect_warning(check_risk_sets(sudden, "y"), "If\\s+this\\s+is")
  summers <- rep(1:20, 20)
  expect_no_error(check_risk_sets(rows_of(summers, summers + 0.25, cohort$died), "y"))
})
