#!/usr/bin/env bash
# Installs fastVCBART with what it needs, and runs a short example.
set -euo pipefail
cd "$(dirname "$0")/.."
source tools/common.sh

need_r_packages Config/Needs/example
R CMD INSTALL --preclean --clean .
Rscript tools/example.R
