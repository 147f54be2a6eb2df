# Checks of the kernels' machine code. tools/platforms.sh sources this.

# Counts the instructions that fault unless their memory is aligned to 32 or 64 bytes.
count_aligned_moves() {
  local code
  code=$(objdump -d --no-show-raw-insn "$@") || return 1
  grep -E '\svmov(aps|apd|dqa(32|64)?|nt[a-z]+)\s' <<<"$code" | grep -E '%[yz]mm' |
    grep -cF '(' || true
}

# $1 and $2 are the folders of the builds for Windows and for this machine.
#
# Some compilers for Windows are patched never to make such a move, Debian's among them. So the
# remedy is also tried on the native GCC, which makes many.
check_windows_code() {
  local kernel with without left
  left=$(count_aligned_moves "$1"/*.o)
  without=$(count_aligned_moves "$2"/avx*.o)
  printf '%s\n' '#define _WIN32' '#include "kernel/unaligned_moves.h"' '#undef _WIN32' >"$1/remedy.h"
  for kernel in avx2 avx512; do
    g++ -std=gnu++17 -O2 -Isrc -include "$1/remedy.h" -c "src/kernel/$kernel.cpp" -o "$1/$kernel.elf"
  done
  with=$(count_aligned_moves "$1"/*.elf)
  echo "$left aligned moves of wide vectors; the remedy leaves $with of the native $without"
  [ "$left" -eq 0 ] && [ "$with" -eq 0 ] && [ "$without" -gt 0 ]
}

# Each hot loop of NEON, and an instruction on whole vectors that it must have.
neon_loops='
RangeLoop<false>::run<3>   fmla .*[.]4s
RangeLoop<true>::run<3>    fmla .*[.]4s
BundleLoop::run<3>         fmla .*[.]4s
add_by_cell                tbl .*[.]16b
move_by_cut                cmgt .*[.]16b
move_by_level              cmeq .*[.]16b
share_out                  fdiv .*[.]4s
run_steps                  fmla .*[.]4s
combine_group<4>           fmla .*[.]4s
inner                      fmla .*[.]4s
sum_lanes                  fmla .*[.]4s
subtract_product           fmls .*[.]4s
add_products               fmla .*[.]2d
gather_part<4>             fmla .*[.]4s
scatter_part<4>            fmla .*[.]4s
add_strip_products         fmla .*[.]2d
eliminate                  fml[as] .*[.]2d
dot                        fmla .*[.]2d
add_scaled                 fmla .*[.]2d
gather_rows                fcvtn .*[.]2d
scatter_rows               fmls .*[.]2d
mix_draws                  fmla .*[.]2d'

# $1 is the object file of that kernel.
check_neon_code() {
  local code name instruction status=0 count=0
  code=$(aarch64-linux-gnu-objdump -d -C --no-show-raw-insn "$1" | tr '\t' ' ')
  while read -r name instruction; do
    [ -n "$name" ] || continue
    count=$((count + 1))
    awk -v name="neon::$name" -v instruction=" $instruction" '
      /^[0-9a-f]+ </ { inside = index($0, name "(") > 0 }
      inside && $0 ~ instruction { found = 1 }
      END { exit !found }' <<<"$code" || { echo "$name lacks $instruction"; status=1; }
  done <<<"$neon_loops"
  echo "$count hot loops of NEON work on whole vectors"
  return $status
}
