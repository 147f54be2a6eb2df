#!/usr/bin/env bash
# Tests the engine for Windows under wine and for ARM under qemu, and builds the package with Clang
# and libc++. It needs Linux on x86-64, and installs what it lacks from Debian's packages.
# WINDOWS_CXX names another compiler for Windows.
set -euo pipefail
cd "$(dirname "$0")/.."
source tools/common.sh
source tools/object-code.sh

work=$(mktemp -d)
export WINEPREFIX="$work/wine" WINEDEBUG=-all WINEDLLOVERRIDES="mscoree,mshtml="
trap 'wineserver -k 2>/dev/null || true; rm -rf "$work"' EXIT
trap 'echo "platforms: FAILED before its steps could run"' ERR
windows_cxx=${WINDOWS_CXX:-x86_64-w64-mingw32-g++-posix}
need_commands make g++ objdump:binutils "$windows_cxx:g++-mingw-w64-x86-64-posix" wine \
  aarch64-linux-gnu-g++:g++-aarch64-linux-gnu qemu-aarch64:qemu-user clang++:clang
clang++ -stdlib=libc++ -x c++ -o "$work/empty" - <<<$'#include <vector>\nint main() {}' 2>/dev/null ||
  apt_install libc++-dev libc++abi-dev
need_r_packages Config/Needs/example
trap - ERR

# Runs the program of the platform $1.
engine() {
  local platform=$1 program="$work/$1/engine.exe"
  shift
  case $platform in
    windows) wine "$program" "$@" | tr -d '\r' ;;
    arm) qemu-aarch64 "$program" "$@" ;;
    # Threads on macOS have stacks of this size.
    clang) (ulimit -s 512 && "$program" "$@") ;;
    *) "$program" "$@" ;;
  esac
}

# The last line of a command's output becomes the note of the step.
noted() { "$@" | tee /dev/stderr | tail -n 1 >"$work/$step.note"; }

# $1 is the platform, and $2 the kernels that it must have. The rest is for make.
test_platform() {
  local platform=$1 kernels=$2
  shift 2
  build_engine "$work/$platform" "$@"
  diff <(engine "$platform" kernels) - <<<"${kernels:-$(engine "$platform" kernels)}"
  mkdir "$work/$platform/chains"
  noted engine "$platform" check "$work/$platform/chains"
}

native() { test_platform native ""; }
windows() { test_platform windows "$(engine native kernels)" CXX="$windows_cxx" LDFLAGS=-static; }
arm() { test_platform arm $'neon\nbaseline' CXX=aarch64-linux-gnu-g++ LDFLAGS=-static; }
clang() { test_platform clang "$(engine native kernels)" CXX="clang++ -stdlib=libc++"; }

windows_code() { noted check_windows_code "$work/windows" "$work/native"; }

# Macs have Clang.
arm_code() {
  clang++ --target=aarch64-linux-gnu -std=gnu++17 -O2 -Wall -Wextra -Wpedantic -Werror -Isrc \
    -c src/kernel/neon.cpp -o "$work/arm/clang-neon.o"
  check_neon_code "$work/arm/clang-neon.o"
  noted check_neon_code "$work/arm/neon.o"
}

# $1 takes up the chains of each of the others.
take_up() {
  local platform=$1 other
  shift
  for other in "$@"; do noted engine "$platform" resume "$work/$other/chains"; done
}
to_native() { take_up native clang windows arm; }
to_windows() { take_up windows native arm; }
to_arm() { take_up arm windows; }

clang_package() {
  mkdir "$work/library"
  unpack_source "$work"
  printf '%s\n' "CXX17 = clang++ -stdlib=libc++" "CXX17FLAGS = -O2" >"$work/Makevars"
  R_MAKEVARS_USER="$work/Makevars" R CMD INSTALL -l "$work/library" "$work/fastVCBART"
  ldd "$work"/library/fastVCBART/libs/*.so | grep -F 'libc++'
  R_LIBS="$work/library${R_LIBS:+:$R_LIBS}" Rscript tools/example.R
}

# A sweep under wine over a native one, each the fastest of five turns. It is reported, and no test.
wine_speed() {
  local kind platform
  for kind in adaptive hard exchangeable logit poisson; do
    for _ in 1 2 3 4 5; do
      for platform in native windows; do echo "$platform $(engine $platform time $kind)"; done
    done | awk -v kind=$kind '!($1 in best) || $2 < best[$1] { best[$1] = $2 }
      END { printf "%s %.2f\n", kind, best["windows"] / best["native"] }'
  done | paste -sd , | sed 's/,/, /g' >"$work/$step.note"
}

# Emulation is slow, so the rest goes on beside it.
run_steps arm arm_code &
run_steps native windows windows_code clang clang_package
wait
run_steps to_arm &
run_steps to_native to_windows
wait
run_steps wine_speed

if [ -e "$work/failures" ]; then
  echo "platforms: FAILED in $(cut -c 9- "$work/failures" | paste -sd ' ')"
  exit 1
fi
echo "platforms: Windows, ARM and Clang passed; a sweep under wine over a native one:" \
  "$(cat "$work/wine_speed.note")"
