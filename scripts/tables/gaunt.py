"""Writes shared/tables/gaunt.json from the bremss of XSPEC's model library.

    .venv/bin/python scripts/tables/gaunt.py

G(x, kT) = A(E) E sqrt(kT) exp(x), with x = E / kT, is measured on a dense grid. Only the temperatures that linear
interpolation in ln kT needs are kept. They lie close on both sides of each small step between the ranges of XSPEC's
polynomials.
"""

import json

import numpy as np
import xspec_library as xspec
from cross_sections import OUTPUT, needed_nodes

LOG_X = np.linspace(np.log(1e-6), np.log(25), 300)
TOLERANCE = 5e-4


def gaunt(kt_kev: float) -> np.ndarray:
    energies = np.exp(LOG_X) * kt_kev
    edges = np.outer(energies, [1 - 1e-3, 1 + 1e-3]).astype(np.float32).astype(float)
    density = xspec.evaluate("bremss", edges.ravel(), [kt_kev])[::2] / (edges[:, 1] - edges[:, 0])
    return density * energies * np.sqrt(kt_kev) * np.exp(energies / kt_kev)


if __name__ == "__main__":
    temperatures = np.array([float(f"{kt:.6g}") for kt in np.geomspace(1e-3, 200, 30_000)])
    factors = np.array([gaunt(kt) for kt in temperatures])
    nodes = needed_nodes(np.log(temperatures), np.log(factors).T, TOLERANCE)
    table = {
        "source": xspec.SOURCE,
        "logX": [LOG_X[0], LOG_X[-1]],
        "kT": temperatures[nodes].tolist(),
        "gaunt": [[float(f"{value:.5g}") for value in factors[node]] for node in nodes],
    }
    (OUTPUT / "gaunt.json").write_text(json.dumps(table, separators=(",", ":")) + "\n")
    print(f"{len(nodes)} temperatures")
