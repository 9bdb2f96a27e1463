#!/bin/sh
# Are a fit's errors right, and how long must one observe? Usage: run.sh [FOLDER [SIMULATIONS]]
set -eu
here=$(cd "$(dirname "$0")" && pwd)
rookery() { node "$here/../../dist/bin/rookery.js" "$@" --seed 1 --overwrite; }
runs=${2:-1000}
mkdir -p "${1:-runs/calibration}"
cd "${1:-runs/calibration}"

rookery calibrate "$here/absorbed.yaml" --exposure 20ks --runs "$runs" --out ranks
rookery calibrate "$here/../problems/straight-line.mjs" --runs $((runs / 5 + 1)) --out straight-line

# At which exposures and fluxes can a fit show that a true column of 2e22 is above 1e22?
rookery design "$here/absorbed.yaml" --truth nH=2 --truth PhoIndex=1.9 --interest nH=1: \
  --grid exposure=5ks,20ks,80ks --grid flux=3e-14,3e-13 --runs $((runs / 40 + 1)) --out design
