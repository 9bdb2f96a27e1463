"""Compares Rookery's apec with XSPEC's on the same AtomDB files, at CCD resolution. Build Rookery first.

    .venv/bin/python scripts/tables/check_apec.py FOLDER_WITH_apec_v3.0.9_coco.fits_AND_line.fits
"""

import ctypes
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import xspec_library as xspec
from cross_sections import ABUNDANCES

EDGES_KEV = 0.2 + np.arange(1181) / 100
ROOKERY_SCRIPT = """
import { findModel } from "./dist/shared/xray/models/catalogue.js";
import { energyGrid } from "./dist/shared/xray/models/energy-grid.js";
const edges = Float64Array.from({ length: 1181 }, (_, i) => 0.2 + i / 100);
const grid = energyGrid({ loKeV: edges.slice(0, -1), hiKeV: edges.slice(1) });
const run = ([abundances, values]) => [...findModel("apec").exact([...values, 1], { grid, abundances })];
console.log(JSON.stringify(JSON.parse(process.argv[1]).map(run)));
"""

if __name__ == "__main__":
    xspec.FUNCTIONS.FPMSTR(b"APECROOT", str(Path(sys.argv[1]).resolve() / "apec_v3.0.9").encode())
    rng = np.random.default_rng(1)
    cases = [(name, [0.1 * 500 ** rng.random(), 2 * rng.random(), rng.random() ** 2]) for name in 4 * ABUNDANCES]
    command = ["node", "--input-type=module", "-e", ROOKERY_SCRIPT, json.dumps(cases)]
    spectra = json.loads(subprocess.check_output(command, cwd=Path(__file__).resolve().parents[2]))
    middles = (EDGES_KEV[1:] + EDGES_KEV[:-1]) / 2
    sigmas = 0.03 * middles**0.4
    blur = np.exp(-0.5 * ((middles[:, None] - middles) / sigmas) ** 2) / sigmas
    max_errors = []
    for (name, values), ours in zip(cases, spectra):
        xspec.set_abundances(name)
        truth = blur @ xspec.evaluate("apec", EDGES_KEV, values)
        is_bright = truth > 1e-4 * truth.max()
        max_errors.append(np.abs((blur @ ours)[is_bright] / truth[is_bright] - 1).max())
    ctypes.CDLL(None).fflush(None)
    worst_case = cases[np.argmax(max_errors)]
    print(f"Largest difference {max(max_errors):.2%}, at {worst_case}; median {np.median(max_errors):.2%}")
