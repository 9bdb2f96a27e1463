"""Writes shared/tables/{tbabs,ztbabs,phabs,wabs}.json from XSPEC's model library (about a minute).

    .venv/bin/python scripts/tables/cross_sections.py

The optical depth per unit column is measured on a dense grid from 0.01 keV to 1 MeV. Only the nodes that
log-log interpolation needs to stay within TOLERANCE, for every abundance set, are kept.
"""

import json
from pathlib import Path

import numpy as np
import xspec_library as xspec

ABUNDANCES = ["angr", "aneb", "aspl", "feld", "grsa", "lodd", "lpgp", "lpgs", "wilm"]
TOLERANCE = 3e-5
SMALLEST_SIGMA = 1e-30  # stands for 0 in the logarithm
OUTPUT = Path(__file__).resolve().parents[2] / "shared" / "tables"


def dense_grid() -> np.ndarray:
    """Energies in keV, rounded as in the table. The step is finest (3e-5 in ln E) around the absorption edges."""
    parts = [(0.01, 0.25, 2e-4), (0.25, 10, 3e-5), (10, 1000, 1e-3)]
    grid = np.concatenate([np.geomspace(lo, hi, int(np.log(hi / lo) / step)) for lo, hi, step in parts])
    return np.unique([float(f"{energy:.7g}") for energy in grid])


def cross_section(model: str, energies_kev: np.ndarray) -> np.ndarray:
    """The cross-section in 1e-22 cm2 per H atom.

    Some models return float32, so each energy is measured with a column density whose optical depth is near 1.
    """
    sigma = np.zeros(len(energies_kev))
    column = np.clip(energies_kev**2.5, 1e-5, None)
    for _ in range(3):
        decade = np.round(np.log10(column))
        for power in np.unique(decade):
            chosen = decade == power
            edges = np.outer(energies_kev[chosen], [1 - 2e-7, 1 + 2e-7]).ravel()
            parameters = [10**power, 0] if model == "ztbabs" else [10**power]
            transmission = xspec.evaluate(model, edges, parameters)[::2]
            sigma[chosen] = -np.log(np.maximum(transmission, 1e-30)) / 10**power
        depth = sigma * 10**decade
        imprecise = (sigma > 0) & ((depth < 0.03) | (depth > 30))
        if not imprecise.any():
            break
        column[imprecise] = 1 / sigma[imprecise]
    return np.maximum(sigma, 0)


def needed_nodes(log_energy: np.ndarray, log_sigma: np.ndarray, tolerance: float = TOLERANCE) -> list[int]:
    """The indices of the nodes to keep. Splits each segment at its worst point until every error is in tolerance."""
    kept, segments = {0, len(log_energy) - 1}, [(0, len(log_energy) - 1)]
    while segments:
        first, last = segments.pop()
        share = (log_energy[first : last + 1] - log_energy[first]) / (log_energy[last] - log_energy[first])
        line = log_sigma[:, [first]] + share * (log_sigma[:, [last]] - log_sigma[:, [first]])
        error = np.abs(line - log_sigma[:, first : last + 1]).max(axis=0)
        if error.max() > tolerance:
            split = first + int(error.argmax())
            kept.add(split)
            segments += [(first, split), (split, last)]
    return sorted(kept)


def write_table(model: str) -> None:
    energies = dense_grid()
    sigma = {}
    for name in ["fixed"] if model == "wabs" else ABUNDANCES:
        if name != "fixed":
            xspec.set_abundances(name)
        sigma[name] = cross_section(model, energies)
    nodes = needed_nodes(np.log(energies), np.log(np.maximum(list(sigma.values()), SMALLEST_SIGMA)))
    table = {
        "source": xspec.SOURCE,
        "energyKeV": energies[nodes].tolist(),
        "sigma": {name: [float(f"{value:.6g}") for value in values[nodes]] for name, values in sigma.items()},
    }
    (OUTPUT / f"{model}.json").write_text(json.dumps(table, separators=(",", ":")) + "\n")
    print(f"{model}: {len(nodes)} nodes")


if __name__ == "__main__":
    for absorber in ["wabs", "tbabs", "ztbabs", "phabs"]:
        write_table(absorber)
