hazard_fit <- function(formula = survival::Surv(time, died) ~ x | time + z, data = outcomes, ...) {
  quick_fit(formula, data, ..., family = "hazard")
}

# The log likelihood of rows without tied events, from survival's own splitting of their `time`:
# draws x rows.
split_log_lik <- function(fit, data) {
  pieces <- fit$spec$follow_up
  data$row <- seq_len(nrow(data))
  data$start <- data$start %||% 0
  split <- survival::survSplit(
    data = data, cut = head(pieces$ends, -1), start = "start", end = "time", event = "died",
    episode = "piece"
  )
  at_nodes <- replace(split, "time", list(pieces$nodes[split$piece]))
  logs <- t(posterior_linpred.vcbart(fit, newdata = at_nodes))
  unname(t(rowsum(split$died * logs - exp(logs) * (split$time - split$start), split$row)))
}

# The same people, whose follow-up is in two rows.
in_two_rows <- function(data = outcomes) {
  data$person <- seq_len(nrow(data))
  first <- replace(data, c("start", "time", "died"), list(0, data$time / 3, FALSE))
  rbind(first, replace(data, "start", list(data$time / 3)), make.row.names = FALSE)
}
