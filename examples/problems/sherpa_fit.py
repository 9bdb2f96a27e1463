"""Samples a fit that Sherpa sets up, which is the way to any model that Rookery lacks.

    rookery sample examples/problems/sherpa_fit.py --python /path/to/the/python/that/has/sherpa

With CIAO's Sherpa, any XSPEC model can take the place of these: ui.xstbabs.gal * ui.xsapec.plasma, say.
"""

import logging
from pathlib import Path

import numpy as np
from sherpa.astro import ui

logging.getLogger("sherpa").setLevel(logging.ERROR)

ui.load_pha(str(Path(__file__).resolve().parent.parent / "absorbed-source" / "source.pi"))
ui.notice(3, 6)
ui.set_source(ui.powlaw1d.continuum)
ui.set_stat("wstat")
continuum = ui.get_model_component("continuum")

param_names = ["gamma", "ampl"]


def transform(cube: np.ndarray) -> np.ndarray:
    return np.array([1 + 2 * cube[0], 10 ** (-5 + 4 * cube[1])])


def loglike(params: np.ndarray) -> float:
    continuum.gamma, continuum.ampl = params
    return -0.5 * ui.calc_stat()
