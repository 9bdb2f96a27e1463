#!/bin/sh
# Compares a power law with an absorbed one, and with one that has a line. Then calibrates both comparisons by
# simulation, at the fitted flux and 5 times fainter. Usage: run.sh [FOLDER [SIMULATIONS]]
set -eu
here=$(cd "$(dirname "$0")" && pwd)
rookery() { node "$here/../../dist/bin/rookery.js" "$@" --overwrite; }
runs=${2:-100}
mkdir -p "${1:-runs/model-choice}"
cd "${1:-runs/model-choice}"
cp "$here"/*.yaml .

# The observation: some 1,500 counts from a mildly absorbed source with a line.
rookery simulate "$here/../absorbed-source/source.rmf" --arf "$here/../absorbed-source/source.arf" \
  --model "tbabs * (powerlaw + gaussian)" --set nH=0.1 --set PhoIndex=1.8 --set powerlaw.norm=5e-5 \
  --set LineE=6.4 --set Sigma=0.05 --set gaussian.norm=1.5e-6 --exposure 40ks --seed 1 --out source.pi

for model in powerlaw absorbed line; do
  rookery fit $model.yaml --seed 1 --out $model
done
rookery compare powerlaw absorbed line --out compared

for model in absorbed line; do
  rookery calibrate powerlaw.yaml $model.yaml --grid scale=1,0.2 --runs "$runs" --seed 1 --out powerlaw-or-$model
done
