"""Runs dynesty or nautilus, at its defaults, on Sherpa's likelihood of a fit file. Prints JSON.

    other_samplers.py REFERENCE_FOLDER FIT.yaml dynesty|nautilus
"""
import importlib
import json
import sys

import numpy as np

sys.path.insert(0, sys.argv[1])
fit = importlib.import_module("peer").Fit(sys.argv[2])
calls = 0


def log_likelihood(values: np.ndarray) -> float:
    global calls
    calls += 1
    return -0.5 * fit.statistic(values)


def transform(cube: np.ndarray) -> np.ndarray:
    return np.array(fit.at(cube))


if sys.argv[3] == "dynesty":
    import dynesty

    sampler = dynesty.NestedSampler(log_likelihood, transform, len(fit.priors), rstate=np.random.default_rng(1))
    sampler.run_nested(dlogz=0.01, print_progress=False)
    weights = sampler.results.importance_weights()
    log_z, ess = sampler.results.logz[-1], 1 / np.sum(weights**2)
else:
    import nautilus

    sampler = nautilus.Sampler(transform, log_likelihood, n_dim=len(fit.priors), seed=1)
    sampler.run()
    log_z, ess = sampler.log_z, sampler.n_eff
print(json.dumps({"logz": float(log_z), "ncall": calls, "ess": float(ess)}))
