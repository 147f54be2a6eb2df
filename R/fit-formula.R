#' Fit a varying-coefficient model with Bayesian sums of trees
#'
#' Fits `y = beta_0(z) + beta_1(z) x_1 + ... + beta_p(z) x_p + error`, in which each coefficient
#' is an unknown function of other variables, the *modifiers* `z`. Each function is learnt as a sum
#' of regression trees, so you need not choose its shape. `vignette("fastVCBART")` works through an
#' analysis.
#'
#' @section Data:
#' Nothing needs rescaling. The trees split numbers, dates and ordered factors in their order.
#' Beyond its training range, such a modifier counts as being at the edge of that range. Factors,
#' text and logicals are split into sets of levels. A level that was neither in the training rows
#' nor in the network is an error.
#'
#' New rows get the units of the training data, their reference system and their way of writing
#' longitudes, and places far from their map get a warning. Terms such as `scale(x)` and
#' `I(x - mean(x))` keep their training constants. The special terms of other packages, such as
#' `s()`, `frailty()` and `ridge()`, are refused, and the error says how to write them here.
#'
#' A labelled column from haven is a factor if all its values have labels, and numeric otherwise.
#' That holds in `random` too, so write `as.numeric(time)` for a slope on a fully labelled time.
#' As the outcome, an id or the time of `serial`, it stands for its codes. New rows may give its
#' labels or its codes.
#'
#' Text that looks like numbers or dates was probably misread from a file, and so is refused.
#' Convert it, with [factor()] if it is a label. Text of digits alone counts as labels if it has at
#' most ten values, or has leading zeros.
#'
#' A predictor that repeats the outcome, as in `log(y) ~ x | y`, makes any fit look perfect. It gets
#' a warning, or an error if the outcome is from `Surv()`. The two sides may share a column that
#' does not give the outcome away, as in `I(y - base) ~ base | z` or `cbind(s, n - s) ~ x | n`.
#'
#' @section Groups:
#' The rows of one person, school or other *subject* are seldom independent. There are three ways to
#' say so:
#'
#' * `subject` alone gives *exchangeable* errors: any two of a subject have the same correlation,
#'   `rho`. With ten subjects or more, averages, differences and verdicts hold whatever the true
#'   correlation is: see [vcbart-robust].
#' * `random` gives each group its own normal effects on any variables, modifiers included. That
#'   improves curves and predictions. With a link, coefficients are then those of a given group, as
#'   in `glmer()`.
#' * `serial` makes errors more alike when they are close in time. It adds a process to each
#'   subject, with sd `sd_serial` and correlation `phi^|t - t'|`, where dates and times count in
#'   days. Sigma is then the noise beside that process.
#'
#' If rows are seconds or years apart, `phi` rounds to 0 or 1. So results also have `half_life`, the
#' time over which the correlation halves. It is in the time's own units: seconds for a `POSIXct`,
#' days for a `Date`, and the units of a `difftime`. Its posterior has a long right tail, so read
#' its median and interval, and not the mean of its draws.
#'
#' The first grouping is the default `subject`. A fit stores 4 bytes for each random effect and
#' draw: 320 MB for 10,000 subjects with an intercept and a slope, at 4,000 draws. The serial
#' process is not stored. See [vcbart-groups] for the effects, [vcbart-effects] for which of them
#' count in a prediction, and [kfold.vcbart()] for holding out whole groups.
#'
#' @section Maps:
#' Places that are near each other share errors, which the trees would take for an effect that
#' varies. `spatial` adds a Gaussian process to the errors, with the sd `sd_spatial` and the
#' correlation `exp(-distance / range)`. Sigma is then the noise beside it. The process counts in
#' predictions unless `re.form = NA`. Modifiers that are named as longitude and latitude get it by
#' default. `vignette("maps")` has an example.
#'
#' * Columns with names such as `long` and `lat` are degrees, in either order. Distances are then
#'   straight lines between points on the globe, and `range` is in km. Any other two columns are
#'   taken to lie on a plane, in one unit, which is that of `range`.
#' * A geometry of sf is read as its CRS says, and new rows are transformed to that. A line or a
#'   polygon stands for its centroid.
#' * Rows may share a place. A row without one is an error, whatever `na.action` is.
#'
#' If the intercept's only modifiers are those coordinates, the process replaces its trees, since
#' the data could not tell the two apart. The slopes' trees then do not select between the two axes.
#' To keep those trees and that selection, name the intercept in `modifiers`.
#'
#' A fit stores 2 bytes for each place and draw: 80 MB for 10,000 places, at 4,000 draws.
#'
#' @section Guards and checks:
#' A curved effect, a noisy group, counts that vary too much, or groups that differ in other ways
#' can each pass for an effect that varies. By default the model has a *guard* against each, which
#' comes on where the data need it: see [vcbart_guards()].
#'
#' The fit ends with the checks of [vcbart_checks()]. If one still puts the coefficients in doubt, a
#' warning of class `vcbart_doubt` says what to do. Only then are the other columns of `data` at
#' hand, so pass them all: one may be a grouping that the model lacks. Ctrl-C stops those checks and
#' returns the fit.
#'
#' @section Length of the run:
#' A fit can be trusted only if its chains agree, and how long that takes depends on the data. So by
#' default the run finds its own length. A *sweep* is one pass through all the parameters. Each
#' chain first makes 1,333 sweeps, and keeps the last 1,000. If those fail the convergence check of
#' [vcbart_checks()], the run goes on in rounds. So does a run of a few seconds that only just
#' passes. Each round raises `thin` by what seems to be missing, and at most doubles it. Each chain
#' still has 1,000 draws, about `thin` sweeps apart, after a burn-in of a quarter of the run. The
#' progress bar then shows the most time that is left.
#'
#' The rounds end when the check passes, or when the budget is spent. That counts work and not
#' seconds, so that a seed fixes the draws. It is `effort` times the larger of 5,332 sweeps and
#' 30 to 60 seconds for four chains on two cores. If it is unlikely to suffice, a message says so
#' early, with the time that the run may need.
#'
#' If you give `burn`, `draws` or `thin`, the run has just that length, and `effort` has no effect.
#'
#' However its length was chosen, a run that fails the check ends with a warning, which gives the
#' call of [extend()] that goes on. For a quick trial whose numbers you will not use,
#' `suppressWarnings(..., classes = "vcbart_unconverged")` silences that warning alone.
#'
#' @section Families:
#' | `family` | Outcome | Coefficients | `weights` | `variance` | Exchangeable errors |
#' |---|---|---|---|---|---|
#' | `gaussian()` | a number | mean | precisions | yes | yes |
#' | `"student"` | a number | centre | precisions | yes | yes |
#' | `"skew_normal"` | a number | mean | precisions | no | no |
#' | `"lognormal"` | `Surv()`, or times | log of the median time | no | yes | no |
#' | `"hazard"` | `Surv()` | log hazard ratios | counts | no | no |
#' | `binomial()` | binary, or `cbind()` | log odds | counts | no | no |
#' | `binomial("probit")` | binary, or `cbind()` | probit | counts | no | with one trial per row |
#' | `"ordinal"` | an ordered factor | probit of a higher level | counts | no | no |
#' | `poisson()`, `"negbin"` | a count | log of the mean | counts | no | no |
#'
#' Every family works with both priors, all kinds of split, `random`, `serial`, `spatial`, networks,
#' offsets, `shrink`, missing modifiers and `measurement_error`. But these cannot be combined:
#'
#' * exchangeable errors with `measurement_error`. Give the subjects as `random = ~ 1 | id`
#'   instead, which works with every family;
#' * `measurement_error` with `serial`, or with weights that are counts;
#' * `spatial` with sampling weights, or with shards;
#' * `"hazard"` with `serial`, `measurement_error`, `roles = "auto"` or shards.
#'
#' The families have these further details:
#'
#' * `"student"`: sigma is the scale of the errors, and `df` their degrees of freedom. Exchangeable
#'   errors are multivariate t.
#' * `"skew_normal"`: sigma is the errors' sd, and `alpha` their shape, which is positive for a long
#'   right tail.
#' * `"lognormal"`: times may be censored on the right, on the left or in an interval, as for
#'   [survival::survreg()]. Sigma is the sd of the log time.
#' * `"hazard"`: the ratios may change over follow-up. See [vcbart-hazards].
#' * Binomial: a binary outcome is 0 and 1, logical, or a factor whose second level is the event.
#'   Counts are `cbind(successes, failures)`, or a share with the trials as `weights`. With
#'   exchangeable errors, coefficients are marginal: the latent error has variance 1, of which the
#'   share `rho` is common to a subject.
#' * `"ordinal"`: slopes are those of `MASS::polr(method = "probit")`. The cutpoint nearest the
#'   median is 0, so `polr()`'s thresholds are the cutpoints less the intercept.
#' * Counts: give an exposure as `offset(log(exposure))`. With `"negbin"` the variance is
#'   `mean + dispersion * mean^2`, so `dispersion` is `1 / theta` of `MASS::glm.nb()`.
#'
#' Averages over the rows count each as often as its weight and its trials say.
#' `sampling_weights` go with `gaussian()`, `binomial()`, `poisson()`, `"negbin"` and `"hazard"`.
#'
#' @section Measurement error:
#' The recorded covariate is the true one plus normal noise of known sd, which is independent
#' between rows. The true one is normal about a linear function of the other covariates and the
#' modifiers. With `random`, each group also has its own mean of the true values. Coefficients are
#' those of the true covariate. A noisy covariate may enter no product, transformation or random
#' slope, and may not be a modifier.
#'
#' [predict()], `log_lik()` and `posterior_predict()` take covariates as recorded, and allow for the
#' noise by estimates of that function, and of the means of the groups whose effects count.
#' `posterior_epred()`, `posterior_linpred()`, emmeans and marginaleffects take them as true.
#'
#' @section Limits:
#' A model has from 2 to 1,000,000,000 rows, as memory allows; a categorical modifier, up to 65,535
#' levels; and a coefficient, up to 10,000 trees. A tree never grows beyond 250 leaves. The largest
#' edge weight of a network may be up to a million times the smallest. An ordered outcome has up to
#' 100 levels, and a count is at most 1e12. With a probit link, time grows with the trials or
#' copies, of which there may be 10,000,000.
#'
#' Beyond the data, a running chain needs about 100 bytes per row, and one more
#' byte per row and hard tree: 400 in all by default with five covariates. Soft trees need none. A
#' stored tree takes about 27 bytes per draw, and a bend 48 bytes per row. R's copies of the data
#' and the checks come on top, so the peak of a whole call can be five times the chain's. For more
#' rows than that allows, see [vcbart_shards()].
#'
#' @param formula Formula: `outcome ~ covariates | modifiers`. Left of `|` is anything that [lm()]
#'   takes. `.` is every column that the rest of the formula, `subject`, the weights, `offset`,
#'   `spatial` and the groupings do not use, except lists, matrices and a column that `subset` holds
#'   at one value. The formula may be a string.
#' @param data Data frame, which may be a tibble, a data.table or an sf object. Or a survey design
#'   or multiple imputations: see [vcbart-surveys]. For rows that one machine cannot hold, an object
#'   from [vcbart_shards()].
#' @param subject Bare column name, or its name as a string: the subject of each row. Ids may be of
#'   any type, and rows in any order. Without it, errors are independent. In a hazard model it
#'   only ties a person's rows together.
#' @param correlation String. `"exchangeable"` gives any two errors of a subject the correlation
#'   `rho`, which has a uniform prior from 0 to 1.
#' @param modifiers Named list of one-sided formulas that narrow the modifiers of single
#'   coefficients, or of all those of a term. In `list(income = ~ age, college = ~ 1)`, the effect
#'   of `college` is constant. The intercept's name is `"(Intercept)"`.
#' @param adjacency Named list with a network for each modifier whose levels have neighbours. A
#'   network is a table of edges (two columns of labels, and optionally a third of weights), a
#'   named square matrix (dense or sparse), an `igraph`, an spdep `nb` or `listw`, or an sf object
#'   of polygons with the modifier's column. Polygons are neighbours if they share a point, up to
#'   rounding. Edges have no direction, and a repeated edge gets the mean of its weights. A vertex
#'   without rows is predicted from its neighbours.
#' @param variance One-sided formula of the variables that sigma varies with, as a product of 20
#'   trees with hard splits. They need not be in `formula`.
#' @param family Family object or string: see "Families".
#' @param weights Bare column name, string or numeric vector. As precisions, they give a row the
#'   error variance `sigma^2 / weight`, as in [lm()]. As counts, they are whole numbers of copies of
#'   it. Rows of weight 0 get fitted values but do not affect the fit. Survey weights are neither:
#'   give those as `sampling_weights`.
#' @param subset Logical or index vector: the rows to use, as in [lm()].
#' @param na.action Function that deals with rows that have `NA`, as in [lm()]. [na.pass()]
#'   keeps rows with missing modifiers: each rule then sends those left or right, or splits on
#'   missingness alone. New rows may lack a value of any modifier that some training row lacks.
#' @param prior Object from [vcbart_prior()].
#' @param chains Whole number of Markov chains. With imputed data, it is for each completed data
#'   set, and the default is 2.
#' @param burn,draws,thin Whole numbers. Each chain discards `burn` sweeps, then keeps `draws`
#'   draws that are `thin` sweeps apart. Give none of them to let the run find its own length.
#' @param cores Whole number of threads. Methods use the option `mc.cores` if it is set, and this
#'   number otherwise.
#' @param parallel String. `"future"` runs each chain on the current [future::plan()], whose
#'   workers need this package. The progress bar then moves once per chain. Ctrl-C cancels the
#'   workers if the plan can.
#' @param seed Whole number, or `NULL` to take one from R's random stream. On one kind of
#'   processor and build, a seed gives the same draws whatever `cores` and `parallel` are. Others
#'   round differently, and give other draws from the same posterior.
#' @param progress Logical: show a progress bar?
#' @param moves String: how the sampler changes trees. `"grow_prune"` is the paper's kernel. `"all"`
#'   has the same posterior and mixes faster.
#' @param offset Bare column name, string or numeric vector: a known part of the linear predictor,
#'   as in [lm()]. It adds to any `offset()` in the formula.
#' @param effort Number, at least 0: multiplies the budget of work that a run may spend to converge.
#'   `0` makes just 2,000 sweeps. See "Length of the run".
#' @param random One-sided formula of random effects in lme4's notation, such as
#'   `~ (1 + age | id) + (1 | school)`, with `||` for uncorrelated ones and `school/class` for
#'   nesting. One term needs no parentheses. It replaces exchangeable errors. Unlike in lme4, `||`
#'   also leaves the levels of a factor uncorrelated: each gets an effect with its own sd.
#' @param serial One-sided formula, `~ time | id`: errors of one subject that are more alike the
#'   closer they are in time. Times are numbers or dates, and may be uneven. With `subject` and no
#'   `random`, each subject also gets a random intercept. Write `~ time | site/id` if ids repeat
#'   across sites. `~ time` alone gives a series to each `subject`, or without one, takes all the
#'   rows as a single series.
#' @param measurement_error Named list with the sd of the error in some numeric covariates: a
#'   number, or the name of a column as a string.
#' @param roles String. `"auto"` takes a formula without `|`, such as `y ~ .`, and lets the data
#'   choose each variable's role: see [variable_roles()]. Text or a factor that differs in every
#'   row is taken for an id and left out, unless it has a network in `adjacency`.
#' @param guard `TRUE`, `FALSE`, or a character vector with some of `"bends"`, `"between"`,
#'   `"variance"`, `"dispersion"`, `"propensity"` and `"spatial"`: the parts of the model that keep
#'   a wrong assumption from biasing an effect, or passing for variation. See [vcbart_guards()]. The
#'   paper's prior has only those that are named. With any of them, each cut of the default prior's
#'   soft trees has its own smoothness.
#' @param sampling_weights Bare column name, string or numeric vector: how many each row stands for,
#'   as in a survey, or with inverse probabilities of treatment or of staying in a study. Their
#'   scale does not matter. See [vcbart-surveys].
#' @param spatial One-sided formula of two coordinates, as in `~ long + lat`, or of the geometry of
#'   an sf object, as in `~ geometry`: errors that are more alike the closer they are on a map. See
#'   "Maps". With `subject` and no `random`, each subject also gets a random intercept. `FALSE`
#'   keeps modifiers that are a map from getting such errors.
#' @return An object of class `vcbart`: see [vcbart-object].
#' @references Deshpande, Bai, Balocchi, Starling and Weiss (2024). VCBART: Bayesian trees for
#'   varying coefficients. *Bayesian Analysis*. \doi{10.1214/24-BA1470}
#' @seealso [summary.vcbart()], [plot.vcbart()], [predict.vcbart()], [coef_draws()],
#'   [coef_average()], [coef_variation()], [vcbart_checks()],
#'   [extend()], and [VCBART_ind()] for matrices.
#' @examples
#' # Grasses from Quebec and Mississippi differ in their uptake of carbon dioxide. How does that
#' # difference change with its concentration?
#' fit <- vcbart(uptake ~ Type | conc, CO2, subject = Plant, seed = 1)
#' fit
#' coef(fit, data.frame(conc = c(100, 250, 1000)))
#' @export
vcbart <- function(formula, data, subject, correlation = c("exchangeable", "independent"),
                   modifiers = NULL, adjacency = NULL, variance = NULL, family = gaussian(),
                   weights, subset, na.action, prior = vcbart_prior(), # nolint: object_name_linter.
                   chains = 4, burn = 1000, draws = 1000, thin = 1,
                   cores = getOption("mc.cores", 2L), parallel = c("threads", "future"),
                   seed = NULL, progress = interactive(), moves = c("all", "grow_prune"),
                   offset, effort = 1, random = NULL, serial = NULL, measurement_error = NULL,
                   roles = c("given", "auto"), guard = TRUE, sampling_weights, spatial = NULL) {
  # Only before they are evaluated do arguments tell where they were written.
  given <- quote_arguments(match.call(), environment())
  automatic <- missing(burn) && missing(draws) && missing(thin)
  sampling <- check_sampling(burn, thin, moves, cores, parallel)
  sampling$effort <- check_effort(effort, automatic)
  if (missing(data)) data <- NULL
  usual_chains <- missing(chains)
  chains <- check_count(chains, "chains", max = limits$chains)
  draws <- check_count(draws, "draws")
  sampled <- inherits(data, c(design_classes, "svyimputationList")) | !missing(sampling_weights)
  options <- list(family = read_family(family, sampled), prior = check_prior(prior))
  if (missing(correlation) && options$family$timed) correlation <- "independent"
  run <- list(
    sampling = first_round(sampling, draws), chains = chains, draws = draws,
    seed = if (!is.null(seed)) resolve_seed(seed), progress = check_flag(progress, "progress"),
    guards = check_guard(guard, options$prior), prior = options$prior
  )
  formula <- as_given_formula(formula, parent.frame(), "formula")
  options$auto <- check_choice(roles, "roles", c("given", "auto")) == "auto"
  request <- list(
    formula = if (options$auto) as_modifiers(formula) else formula, variance = variance,
    measurement_error = measurement_error, quasi = is_quasi(family), timed = options$family$timed,
    grouping = list(
      random = random, serial = serial, spatial = asked_map(spatial), correlation = correlation
    ),
    columns = rlang::enquos(
      subject = subject, weights = weights, offset = offset, sampling_weights = sampling_weights,
      .ignore_empty = "none"
    ),
    subset = rlang::enquo(subset),
    na_action = if (missing(na.action)) getOption("na.action", "na.omit") else na.action
  )
  frame <- read_data(data, request, options, progress)
  if (usual_chains && !is.null(frame$others)) run$chains <- 2L
  if (options$auto) frame <- with_auto_covariates(without_ids(frame, adjacency))
  frame <- with_evident_map(frame, spatial, run$guards, correlation, options)
  options <- c(options, formula_options(frame, correlation, modifiers, adjacency, options$family))
  options$types <- with_later_levels(frame, options$types)
  model <- with_spare_times(formula_model(frame, options), frame$given)
  check_ids(frame, adjacency)
  fields <- list(
    call = describe_call(match.call(), given, formula), formula = frame$formula,
    arguments = keep_arguments(given, environment(), frame), data = model$data,
    na.action = frame$na.action
  )
  finish_new_fit(fit_frame(model, frame, run, fields), frame$given)
}
