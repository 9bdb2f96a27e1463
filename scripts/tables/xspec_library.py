"""Calls XSPEC's own model library, as packaged by xspectrampoline."""

import ctypes
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

import numpy as np
import xspectrampoline

_LIBRARIES = xspectrampoline.get_libraries()
_SYMBOLS = {
    "powerlaw": "C_powerLaw",
    "gaussian": "C_gaussianLine",
    "zpowerlw": "C_zpowerLaw",
    "cutoffpl": "C_cutoffPowerLaw",
    "bknpower": "C_brokenPowerLaw",
    "zgauss": "C_xszgau",
    "lorentz": "C_lorentzianLine",
    "gabs": "C_gaussianAbsorptionLine",
}
_XSPEC_VERSION = Path(xspectrampoline.get_HEADAS()).name.removeprefix("LibXSPEC_v").replace("_", ".")

FUNCTIONS = _LIBRARIES.lib_xs_functions
MANAGER = Path(xspectrampoline.get_HEADAS()) / "spectral" / "manager"
SOURCE = f"XSPEC model library {_XSPEC_VERSION} (HEASARC), run through xspectrampoline {version('xspectrampoline')}"


def set_abundances(name: str) -> None:
    status = ctypes.c_int(0)
    FUNCTIONS.FPSOLR(name.encode(), ctypes.byref(status))
    if status.value:
        raise ValueError(f"XSPEC has no abundance set {name}")


def evaluate(model: str, edges_kev: np.ndarray, parameters: Sequence[float]) -> np.ndarray:
    """One value per bin; an additive model has a norm of 1."""
    values = np.zeros(len(edges_kev) - 1)
    function = _LIBRARIES.get_model(_SYMBOLS.get(model, f"C_{model}"))
    function(np.array(edges_kev, float), np.array(parameters, float), values, np.zeros_like(values))
    return values
