#!/usr/bin/env bash
# Runs the tests under AddressSanitizer and UBSan. Needs GCC on Linux. With arguments, it runs only
# the files whose names start with those, as in `engine` or `fit-kfold`.
set -euo pipefail
cd "$(dirname "$0")/.."
source tools/common.sh

need_r_packages Suggests
root=$PWD
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
printf 'CXX17FLAGS = -O2 -g1 -D_GLIBCXX_ASSERTIONS %s\nSHLIB_CXX17LDFLAGS += %s\n' \
  "$address_flags" "$address_flags" >"$work/Makevars"
mkdir "$work/library"
unpack_source "$work"
R_MAKEVARS_USER="$work/Makevars" R CMD INSTALL --no-test-load -l "$work/library" "$work/fastVCBART"

# R itself is not instrumented, and keeps memory until it exits. To note where each of its blocks came
# from would take most of the time: raise malloc_context_size to follow up a finding.
options=detect_leaks=0:allocator_may_return_null=1:malloc_context_size=2:quarantine_size_mb=32
sanitized_tests() {
  cd "$work/fastVCBART"
  LD_PRELOAD="$(gcc -print-file-name=libasan.so) $(gcc -print-file-name=libstdc++.so)" \
    ASAN_OPTIONS="$options${ASAN_OPTIONS:+:$ASAN_OPTIONS}" NOT_CRAN=true \
    R_LIBS="$work/library${R_LIBS:+:$R_LIBS}" Rscript "$root/tools/test.R" "$pattern" |
    tee /dev/stderr | grep '^\[ FAIL' | tail -n 1 >"$work/$step.note"
}

# A finding ends its process, so each layer's tests run on their own.
for start in ${@:-$(ls tests/testthat | sed -nE 's/^test-([a-z]+)-.*/\1/p' | sort -u)}; do
  echo -n "$start: "
  pattern="^$start"
  run_steps sanitized_tests
done
[ ! -e "$work/failures" ]
