# A panel with enough subjects for three shards.
large_panel <- make_panel(90)

# Data frames as files, in a folder that lasts as long as the test.
local_files <- function(frames, env = parent.frame()) {
  paths <- file.path(withr::local_tempdir(.local_envir = env), paste0(seq_along(frames), ".csv"))
  Map(utils::write.csv, frames, paths, row.names = FALSE)
  paths
}

# Shards that are alike, and keep each subject whole.
by_turns <- function(data = large_panel, n = 3) unname(split(data, data$id %% n))

shard_fit <- function(formula = y ~ x | z + g, x = by_turns(), ..., n = NULL, folder = NULL) {
  read <- if (is.character(x)) utils::read.csv else identity
  quick_fit(formula, vcbart_shards(x, n, read, folder), ...)
}

# What a fit left in its folder.
saved_files <- function(folder, step) {
  list.files(Sys.glob(file.path(folder, paste0(step, "-*"))), full.names = TRUE)
}

dealt_shards <- function(folder) {
  pieces <- grep("[0-9]-[0-9]+[.]rds$", saved_files(folder, "dealt"), value = TRUE)
  lapply(split(pieces, sub(".*-", "", pieces)), read_pieces)
}
