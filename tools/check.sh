#!/usr/bin/env bash
# Runs every check, after installing what they need.
set -euo pipefail
cd "$(dirname "$0")/.."
source tools/common.sh

need_commands pandoc qpdf clang-format clang-tidy
need_r_packages Suggests Config/Needs/check
root=$PWD
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
mkdir "$work/strict" "$work/library" "$work/cran"

# Warnings from the headers of R and Rcpp are not ours to fix.
system_headers=$(Rscript -e 'cat(paste0("-isystem", c(R.home("include"),
  sapply(c("Rcpp", "RcppArmadillo"), function(p) system.file("include", package = p)))))')

strict_build() {
  # R's registration of entry points needs the cast.
  echo "CXX17FLAGS = -O2 -Wall -Wextra -Wpedantic -Werror -Wno-cast-function-type $system_headers" \
    >"$work/Makevars"
  unpack_source "$work/strict"
  R_MAKEVARS_USER="$work/Makevars" R CMD INSTALL -l "$work/library" "$work/strict/fastVCBART"
}

generated_files() {
  cd "$work/strict/fastVCBART"
  rm man/*.Rd
  Rscript -e 'roxygen2::roxygenise(load_code = function(path) {
    pkgload::load_all(path, compile = FALSE, helpers = FALSE, quiet = TRUE)$env })'
  diff -r man "$root/man"
  diff NAMESPACE "$root/NAMESPACE"
}

lint_r() {
  R_LIBS="$work/library${R_LIBS:+:$R_LIBS}" Rscript tools/lint.R
}

our_cpp() { find src \( -name '*.cpp' -o -name '*.h' \) ! -name 'RcppExports.*'; }

format_cpp() { our_cpp | xargs clang-format --dry-run --Werror; }

tidy_cpp() {
  # shellcheck disable=SC2086
  our_cpp | grep 'cpp$' | xargs -I{} clang-tidy --quiet {} -- -std=c++17 -Isrc $system_headers \
    -Xclang -analyzer-config -Xclang mode=shallow
}

# Offline, and with the slow tests that CRAN would skip. Any note fails.
cran_check() {
  cd "$work/cran"
  # Debugging symbols would be most of the package's size, and much of its time to compile.
  echo "CXX17FLAGS += -g0" >Makevars
  export R_MAKEVARS_USER="$PWD/Makevars"
  R CMD build "$root"
  NOT_CRAN=true _R_CHECK_CRAN_INCOMING_REMOTE_=false _R_CHECK_SYSTEM_CLOCK_=false \
    _R_CHECK_TESTS_NLINES_=0 _R_CHECK_COMPILATION_FLAGS_KNOWN_="$(R CMD config CXX17FLAGS)" \
    R CMD check --as-cran --no-manual fastVCBART_*.tar.gz
  grep -q '^Status: OK' fastVCBART.Rcheck/00check.log
}

# Runs each step in a shell of its own, and shows its output only if it fails.
run_steps() {
  local step
  for step in "$@"; do
    set +e
    (set -e; "$step") >"$work/$step.log" 2>&1
    # shellcheck disable=SC2181
    if [ $? -eq 0 ]; then
      echo "ok      $step"
    else
      cat "$work/$step.log"
      echo "FAILED  $step" | tee -a "$work/failures"
    fi
  done
}

run_steps cran_check &
run_steps format_cpp strict_build generated_files lint_r tidy_cpp
wait

pattern='^\[ FAIL ([0-9]+) \| WARN [0-9]+ \| SKIP ([0-9]+) \| PASS ([0-9]+) \]$'
cat "$work"/cran/fastVCBART.Rcheck/tests/testthat.Rout* 2>/dev/null |
  sed -nE "s/$pattern/\3 passed, \1 failed, \2 skipped/p" | tail -n 1 | sed 's/, 0 skipped//'
[ ! -e "$work/failures" ]
