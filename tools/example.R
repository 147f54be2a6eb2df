# The README's example. Given a file name, it saves the README's plot there.
library(fastVCBART)

# Does a cow's diet change the protein in her milk, and does that vary with the weeks after calving?
fit <- vcbart(protein ~ Diet | Time, nlme::Milk, subject = Cow, seed = 1)
print(summary(fit))

for (file in commandArgs(trailingOnly = TRUE)) {
  ggplot2::ggsave(file, plot(fit, along = "Time"), width = 8, height = 3, dpi = 110)
}
