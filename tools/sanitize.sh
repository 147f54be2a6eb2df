#!/usr/bin/env bash
# Runs the tests under AddressSanitizer and UBSan. Needs GCC on Linux.
set -euo pipefail
cd "$(dirname "$0")/.."
source tools/common.sh

need_r_packages Suggests
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
flags="-fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all"
printf 'CXX17FLAGS = -O1 -g -D_GLIBCXX_ASSERTIONS %s\nSHLIB_CXX17LDFLAGS += %s\n' "$flags" "$flags" \
  >"$work/Makevars"
mkdir "$work/library"
unpack_source "$work"
R_MAKEVARS_USER="$work/Makevars" R CMD INSTALL --no-test-load -l "$work/library" "$work/fastVCBART"

# R itself is not instrumented, and keeps memory until it exits.
cd "$work/fastVCBART/tests"
LD_PRELOAD="$(gcc -print-file-name=libasan.so) $(gcc -print-file-name=libstdc++.so)" \
  ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1 NOT_CRAN=true \
  R_LIBS="$work/library${R_LIBS:+:$R_LIBS}" Rscript testthat.R
