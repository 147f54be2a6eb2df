#!/usr/bin/env bash
# Runs every check, after installing what they need. With --quick, only those of the edit loop.
set -euo pipefail
cd "$(dirname "$0")/.."
source tools/common.sh

need_commands pandoc qpdf clang-format clang-tidy ccache make g++
root=$PWD
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
mkdir "$work/strict" "$work/library" "$work/cran"

prepare_r() {
  need_r_packages Suggests Config/Needs/check
  # Warnings from the headers of R, Rcpp and Armadillo are not ours to fix.
  system_headers=$(Rscript -e 'cat(paste0("-isystem",
    c(R.home("include"), file.path(find.package(c("Rcpp", "RcppArmadillo")), "include"))))')
  # R's registration of entry points needs the cast.
  strict_flags="-O2 -Wall -Wextra -Wpedantic -Werror -Wno-cast-function-type $system_headers"
  export R_LIBS="$work/library${R_LIBS:+:$R_LIBS}"
  # From its usual small heap, R spends a sixth of the time collecting garbage.
  export R_NSIZE=10M R_VSIZE=256M
}

# Three builds compile the same code, so they share one strict compiler and its cache. Debugging
# symbols would be most of the package's size, and much of its time to compile.
use_strict_compiler() {
  printf '%s\n' '#!/bin/sh' "exec ccache $(R CMD config CXX17) $strict_flags \"\$@\"" >"$work/c++"
  chmod +x "$work/c++"
  printf '%s\n' "CXX17FLAGS += -g0" "CXX17 = $work/c++" >"$work/Makevars"
  export R_MAKEVARS_USER="$work/Makevars" CCACHE_DIR="$work/ccache" CCACHE_NOHASHDIR=1
}

strict_build() {
  unpack_source "$work/strict"
  R CMD INSTALL -l "$work/library" "$work/strict/fastVCBART"
}

# Keeps its objects in .cache, where make also tracks the headers.
quick_build() {
  mkdir -p .cache/fastVCBART
  rm -rf .cache/fastVCBART/R
  cp -Rp DESCRIPTION NAMESPACE R .cache/fastVCBART
  our_cpp | grep ^src | cat - <(echo src/RcppExports.cpp; echo src/Makevars) | tar cf - -T - |
    tar xf - -C .cache/fastVCBART
  printf '%s\n' "CXX17FLAGS = $strict_flags -MMD -MP" '-include $(wildcard *.d */*.d)' \
    '.DEFAULT_GOAL := all' >"$work/Makevars"
  R_MAKEVARS_USER="$work/Makevars" R CMD INSTALL --no-byte-compile -l "$work/library" \
    .cache/fastVCBART
}

changed_files() {
  { git diff --name-only --diff-filter=d HEAD; git ls-files --others --exclude-standard; } |
    grep -E "$1" | grep -v RcppExports || true
}

quick_lint() { changed_files '\.(R|Rmd)$' | xargs -r Rscript tools/lint.R; }
quick_tidy() { changed_files '\.cpp$' | tidy; }
# The tests that mirror the changed files. A change in src/ gets the engine's tests of algebra.
quick_tests() {
  local names
  names=$({
    changed_files '^(R/|tests/testthat/test-).*\.R$' | sed -E 's|.*/(test-)?||; s|\.R$||'
    [ -z "$(changed_files '^src/')" ] || printf 'engine-%s\n' algebra blocks random stored
  } | while read -r name; do [ ! -e "tests/testthat/test-$name.R" ] || echo "$name"; done |
    paste -sd '|')
  [ -z "$names" ] || Rscript tools/test.R "^($names)\$"
}

generated_files() {
  cd "$work/strict/fastVCBART"
  rm man/*.Rd
  Rscript -e 'roxygen2::roxygenise(load_code = function(path) {
    pkgload::load_all(path, compile = FALSE, helpers = FALSE, quiet = TRUE)$env })'
  diff -r man "$root/man"
  diff NAMESPACE "$root/NAMESPACE"
}

lint_r() { Rscript tools/lint.R; }

layers() { Rscript tools/layers.R; }

our_cpp() { find src tools/native \( -name '*.cpp' -o -name '*.h' \) ! -name 'RcppExports.*'; }

format_cpp() { our_cpp | xargs clang-format --dry-run --Werror; }

# Reads the names of files.
tidy() {
  # shellcheck disable=SC2086
  xargs -P 2 -I{} clang-tidy --quiet --config-file=.clang-tidy {} -- -std=c++17 -Isrc \
    $system_headers -Xclang -analyzer-config -Xclang mode=shallow
}

# Most of its time goes on the standard headers, so each folder is read as one file. The analyser
# takes the includes of a file with this name for its own code. So private names must differ within
# a folder. Kernels stay apart. Armadillo takes a minute to read, so all that uses R is one file.
tidy_cpp() {
  local folder
  {
    # shellcheck disable=SC2046
    unified bindings src/dense/*.cpp $(ls src/*.cpp | grep -v RcppExports)
    ls src/kernel/*.cpp
    for folder in src/*/ tools/native/; do
      case $folder in src/kernel/ | src/dense/) continue ;; esac
      unified "$(basename "$folder")" "$folder"*.cpp
    done
  } | tidy
}

# Writes a file named after $1 that includes the other arguments, and prints its path.
unified() {
  local file="$work/UnifiedSource-$1.cpp"
  shift
  printf "#include \"$root/%s\"  // NOLINT(bugprone-suspicious-include)\n" "$@" >"$file"
  echo "$file"
}

# The engine's own tests, in a program without R.
sanitized_engine() {
  local name=$1
  shift
  build_engine "$work/$name" CXXFLAGS="-O1 -D_GLIBCXX_ASSERTIONS $*"
}

address_sanitizer() {
  sanitized_engine address "$address_flags"
  "$work/address/engine.exe" check
}

# ThreadSanitizer cannot start where the kernel places memory too randomly, so that is turned off.
thread_sanitizer() {
  local run=(setarch "$(uname -m)" -R)
  "${run[@]}" true 2>/dev/null || run=(env)
  if ! { g++ -fsanitize=thread -x c++ -o "$work/empty" - <<<'int main() {}' &&
    "${run[@]}" "$work/empty"; }; then
    echo "skipped, since ThreadSanitizer does not run on this machine" >"$work/thread_sanitizer.note"
    return
  fi
  sanitized_engine thread -fsanitize=thread
  "${run[@]}" "$work/thread/engine.exe" threads
}

# Offline, and with the slow tests that CRAN would skip. Any note fails.
cran_check() {
  cd "$work/cran"
  export R_LIBS="${R_LIBS#"$work/library"}"
  # Only the build runs the vignettes.
  R CMD build "$root"
  NOT_CRAN=true _R_CHECK_CRAN_INCOMING_REMOTE_=false _R_CHECK_SYSTEM_CLOCK_=false \
    _R_CHECK_TESTS_NLINES_=0 _R_CHECK_COMPILATION_FLAGS_KNOWN_="$(R CMD config CXX17FLAGS)" \
    R CMD check --as-cran --no-manual --no-vignettes fastVCBART_*.tar.gz
  grep -q '^Status: OK' fastVCBART.Rcheck/00check.log
}

if [ "${1:-}" = --quick ]; then
  prepare_r
  run_steps format_cpp layers quick_build
  [ ! -e "$work/failures" ]
  run_steps quick_tidy quick_lint &
  run_steps quick_tests
  wait
  [ ! -e "$work/failures" ]
  exit
fi

# These need no R package, and installing those leaves a core idle.
run_steps address_sanitizer thread_sanitizer &
prepare_r
use_strict_compiler
run_steps format_cpp layers strict_build
run_steps cran_check &
run_steps generated_files lint_r tidy_cpp
wait

pattern='^\[ FAIL ([0-9]+) \| WARN [0-9]+ \| SKIP ([0-9]+) \| PASS ([0-9]+) \]$'
cat "$work"/cran/fastVCBART.Rcheck/tests/testthat.Rout* 2>/dev/null |
  sed -nE "s/$pattern/\3 passed, \1 failed, \2 skipped/p" | tail -n 1 | sed 's/, 0 skipped//'
[ ! -e "$work/failures" ]
