# Held-out error on real data.
here <- dirname(sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE)))
source(file.path(here, "common.R"))

#' Fit the paper's model of Philadelphia: raw powers of time, varying over the network of tracts
#' @param data,edges Data frames.
#' @param degree Integer.
#' @param ... Passed to `vcbart()`.
fit_philadelphia <- function(data, edges, degree, ...) {
  vcbart(eval(bquote(y ~ poly(time, .(degree), raw = TRUE) | tract)), data,
    adjacency = list(tract = edges), ...
  )
}

# Means over the ten folds in the data, under the paper's prior and with two chains each.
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
        subject = "tract", correlation = errors, chains = 2, thin = 1, seed = fold,
        prior = vcbart_prior(sparse = FALSE, adaptive = FALSE)
      )
      known <- if (errors == "exchangeable") predict(fit, test, by_subject = TRUE) else NA
      c(
        `train RMSE` = rmse(fitted(fit), train$y), `test RMSE` = rmse(predict(fit, test), test$y),
        `test RMSE, by_subject` = rmse(known, test$y)
      )
    }))
  })
}

# At the defaults, on all rows.
trend <- function() {
  philly <- read_philadelphia()
  if (is.null(philly)) {
    return(NULL)
  }
  fit <- suppressWarnings(fit_philadelphia(philly$crime, philly$edges, 4, seed = 1))
  print(summary(fit))
  slopes <- coef(fit, unique(philly$crime["tract"]))[, 2]
  data.frame(tracts = length(slopes), `negative trend` = sum(slopes < 0), check.names = FALSE)
}

run_parts(list(philadelphia = philadelphia, trend = trend))
