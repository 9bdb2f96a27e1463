#!/bin/sh
# Simulates two populations, fits each source, and recovers the populations by stacking the posteriors.
# Usage: run.sh [FOLDER [SOURCES]]
set -eu
here=$(cd "$(dirname "$0")" && pwd)
rookery() { node "$here/../../dist/bin/rookery.js" "$@" --overwrite; }
count=${2:-30}
mkdir -p "${1:-runs/population}/spectra"
cd "${1:-runs/population}"

# A catalogue. Its true photon indices are draws from 1.8 ± 0.3.
head -n $((count + 1)) "$here/sources.csv" >table.csv
tail -n +2 table.csv | while IFS=, read -r name file nH index norm; do
  rookery simulate "$here/../absorbed-source/source.rmf" --arf "$here/../absorbed-source/source.arf" --exposure 20ks \
    --model "tbabs * powerlaw" --abundances wilm --set nH="$nH" --set PhoIndex="$index" --set norm="$norm" \
    --seed "${name#source}" --out "$file" >/dev/null
done
rookery catalogue table.csv "$here/slopes.yaml" --keep true_index,true_norm --seed 1 --out slopes
rookery stack slopes 0.5 3 10 --parameter PhoIndex --seed 1 --out slopes-stack

# A campaign that draws its own truths: log NH from 20 to 25 in five bins, in the ratio 0.25 : 0.05 : 0.15 : 0.2 : 0.3.
rookery design "$here/agn.yaml" --exposure 100ks --runs "$count" --truth "norm=loguniform(5e-5, 5e-4)" \
  --truth "logNH=quantiles(0, 20,  0.2632, 21,  0.3158, 22,  0.4737, 23,  0.6842, 24,  1, 25)" --seed 1 --out agn
rookery stack agn 20 25 5 --parameter logNH --seed 1 --out agn-stack
