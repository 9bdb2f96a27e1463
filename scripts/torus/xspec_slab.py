"""Writes the reflection from a thick slab by XSPEC's library, as a fixture for the Monte Carlo's tests.

    .venv/bin/python scripts/torus/xspec_slab.py
"""

import json
import sys
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parents[2]
sys.path.insert(0, str(ROOT / "scripts/tables"))
import xspec_library as xspec  # noqa: E402

CUTOFF_KEV = 400
# Borders of the Monte Carlo's own bins.
SOFT_KEV = [0.538, 0.87, 1.311, 1.846, 2.477, 3.203, 4.043, 7.124, 8.348]
EDGES_KEV = np.array([*SOFT_KEV, *(11 * (320 / 11) ** (np.arange(0, 28, 3) / 29))])
FINE_KEV = np.geomspace(0.1, 3000, 8000)
IRON_KEV = np.linspace(5, 6.7, 341)


def rounded(values: np.ndarray) -> list[float]:
    return [float(f"{value:.5g}") for value in values]


def reflection(index: float, cosine: float) -> dict[str, object]:
    """A negative rel_refl leaves out the direct light."""
    slab = [index, CUTOFF_KEV, -1, 0, 1, 1]
    cumulative = np.append(0, np.cumsum(xspec.evaluate("pexrav", FINE_KEV, [*slab, cosine])))
    with_lines = xspec.evaluate("pexmon", IRON_KEV, [*slab, np.degrees(np.arccos(cosine))])
    iron = np.sum(with_lines - xspec.evaluate("pexrav", IRON_KEV, [*slab, cosine]))
    photons = rounded(np.diff(np.interp(EDGES_KEV, FINE_KEV, cumulative)))
    return {"index": index, "cosine": cosine, "pexrav": photons, "pexmonIronAlpha": rounded([iron])[0]}


def metals_share() -> list[float]:
    """The share of each band's absorption that is not by hydrogen or helium, which pexrav takes to be ionised."""
    edges = np.outer(np.sqrt(EDGES_KEV[1:] * EDGES_KEV[:-1]), [1, 1.001]).ravel()
    without_metals, total = (
        -np.log(xspec.evaluate("vphabs", edges, [1, 1, *[metals] * 16])[::2]) for metals in (0, 1)
    )
    return rounded(np.divide(total - without_metals, total, out=np.ones_like(total), where=total > 0))


xspec.set_abundances("angr")
cases = [reflection(index, cosine) for cosine in (0.45, 0.85) for index in (1.5, 2, 2.5)]
fixture = {"source": xspec.SOURCE, "edgesKeV": rounded(EDGES_KEV), "metalsShare": metals_share(), "cases": cases}
(ROOT / "tests/fixtures/xspec-slab.json").write_text(json.dumps(fixture) + "\n")
