# Shared by the scripts in this folder, which source it from the package's root.

export MAKEFLAGS="${MAKEFLAGS:--j2}"

# Installs the Debian packages that exist among the arguments, where apt is there and permitted.
apt_install() {
  local sudo="" found=() name
  [ $# -gt 0 ] && command -v apt-get >/dev/null || return 0
  if [ "$(id -u)" -ne 0 ]; then
    sudo -n true 2>/dev/null || return 0
    sudo="sudo -n"
  fi
  $sudo apt-get update -qq || return 0
  for name in "$@"; do
    if apt-cache show "$name" 2>/dev/null | grep '^Version' >/dev/null; then found+=("$name"); fi
  done
  [ ${#found[@]} -gt 0 ] || return 0
  echo "Installing with apt: ${found[*]}"
  $sudo env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq --no-install-recommends "${found[@]}" >/dev/null || true
}

# Each argument is a command, or command:debian-package.
need_commands() {
  local entry missing=()
  for entry in "$@"; do
    command -v "${entry%%:*}" >/dev/null || missing+=("${entry##*:}")
  done
  apt_install ${missing[@]+"${missing[@]}"}
  for entry in "$@"; do
    command -v "${entry%%:*}" >/dev/null || { echo "Please install ${entry%%:*}." >&2; exit 1; }
  done
}

# The arguments are fields of DESCRIPTION, beyond those that the package itself needs.
need_r_packages() {
  need_commands Rscript:r-base-dev make:r-base-dev
  # shellcheck disable=SC2046
  apt_install $(Rscript tools/dependencies.R list "$@")
  Rscript tools/dependencies.R install "$@"
}

# Builds the tarball in the folder $1 and unpacks it there, so that the checkout stays clean.
unpack_source() {
  local root=$PWD
  (cd "$1" && R CMD build --no-build-vignettes "$root" >/dev/null && tar xzf fastVCBART_*.tar.gz)
}

address_flags="-fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all"

# Builds tools/native in the folder $1. The other arguments are for make.
build_engine() {
  local folder=$1
  shift
  make -s -C tools/native OUT="$folder" "$@"
}

# Runs each step in a shell of its own, and shows its output only if it fails. A step may leave a
# note of one line in $work/<step>.note. Failures are listed in $work/failures.
run_steps() {
  local step start
  for step in "$@"; do
    set +e
    start=$SECONDS
    (set -e; "$step") >"$work/$step.log" 2>&1
    # shellcheck disable=SC2181
    if [ $? -eq 0 ]; then
      echo "ok      $step ($((SECONDS - start)) s) $(cat "$work/$step.note" 2>/dev/null)"
    else
      cat "$work/$step.log"
      echo "FAILED  $step" | tee -a "$work/failures"
    fi
    set -e
  done
}
