# Held-out error on real data.
here <- dirname(sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE)))
source(file.path(here, "common.R"))

#' Fit the paper's model of Philadelphia: raw powers of time, varying over the network of tracts
#' @param data,edges Data frames.
#' @param degree Integer.
#' @param ... Passed to `vcbart()`.
fit_philadelphia <- function(data, edges, degree, ...) {
  vcbart(eval(bquote(y ~ poly(time, .(degree), raw = TRUE) | tract)), data,
    adjacency = list(tract = edges), prior = vcbart_prior(sparse = FALSE), ...
  )
}

# Means over the ten folds in the data, with two chains each.
philadelphia <- function() {
  philly <- read_philadelphia()
  if (is.null(philly)) {
    return(NULL)
  }
  cases <- expand.grid(d = 1:4, errors = c("independent", "exchangeable"), stringsAsFactors = FALSE)
  for_cases(cases, function(d, errors) {
    rowMeans(sapply(1:10, function(fold) {
      train <- philly$crime[philly$crime$fold != fold, ]
      test <- philly$crime[philly$crime$fold == fold, ]
      fit <- fit_philadelphia(train, philly$edges, d,
        subject = "tract", correlation = errors, chains = 2, seed = fold
      )
      known <- if (errors == "exchangeable") predict(fit, test, by_subject = TRUE) else NA
      c(
        `train RMSE` = rmse(fitted(fit), train$y), `test RMSE` = rmse(predict(fit, test), test$y),
        `test RMSE, by_subject` = rmse(known, test$y)
      )
    }))
  })
}

trend <- function() {
  philly <- read_philadelphia()
  if (is.null(philly)) {
    return(NULL)
  }
  fit <- fit_philadelphia(philly$crime, philly$edges, 4, seed = 1)
  slopes <- coef(fit, unique(philly$crime["tract"]))[, 2]
  data.frame(tracts = length(slopes), `negative trend` = sum(slopes < 0), check.names = FALSE)
}

# Five-fold cross-validation, twice over. A subject's rows are held out together.
splits <- function() {
  problems <- list(
    `MASS::Boston` = list(
      formula = medv ~ rm + log(lstat) | dis + nox + crim + ptratio + tax + age, data = MASS::Boston
    ),
    `datasets::airquality` = list(
      formula = log(Ozone) ~ Solar.R | Temp + Wind, data = na.omit(datasets::airquality)
    ),
    `nlme::MathAchieve` = list(
      formula = MathAch ~ SES + Minority + Sex | MEANSES, data = as.data.frame(nlme::MathAchieve),
      subject = "School"
    )
  )
  for_cases(data.frame(data = names(problems)), function(data) {
    problem <- problems[[data]]
    rows <- problem$data
    outcome <- eval(problem$formula[[2]], rows)
    group <- seq_along(outcome)
    if (!is.null(problem$subject)) group <- as.integer(rows[[problem$subject]])
    over_data_sets(2, function() {
      fold <- sample(rep_len(1:5, max(group)))[group]
      sapply(c("hard", "soft"), function(kind) {
        predictions <- lapply(1:5, function(k) {
          prior <- vcbart_prior(splits = kind)
          fit <- vcbart(problem$formula, rows[fold != k, ], problem$subject, prior = prior)
          predict(fit, rows[fold == k, ])
        })
        rmse(unsplit(predictions, fold), outcome)
      })
    })
  })
}

run_parts(list(philadelphia = philadelphia, trend = trend, splits = splits))
