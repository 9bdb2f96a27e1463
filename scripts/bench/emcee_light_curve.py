"""Fits a power law to a table of luminosities with emcee, and prints the exponent and the costs as JSON.

    emcee_light_curve.py TABLE WALKERS STEPS BURN_IN [vectorized]

The model, the likelihood and the priors are those of shared/supernova/power-law.ts.
"""

import json
import resource
import sys

import emcee
import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def main(table: str, walkers: int, steps: int, burn_in: int, vectorized: bool) -> None:
    rows = np.genfromtxt(table, delimiter=",", names=True)
    days = rows["time_since_explosion"]
    value = rows["lumin"]
    # All errors are relative.
    lo, hi = rows["lo_lumin_err"] / value, rows["hi_lumin_err"] / value
    time_error = rows["time_since_explosion_err"] / days
    log_time = np.log(days) - np.average(np.log(days), weights=(lo + hi) ** -2)
    log_value = np.log(value)
    min_level, max_level = log_value.min() - np.log(1000), log_value.max() + np.log(1000)

    def terms(level: float | Array, slope: float | Array) -> Array:
        offset = np.exp(level + slope * log_time - log_value) - 1
        below, above = np.hypot(lo, slope * time_error), np.hypot(hi, slope * time_error)
        return -0.5 * (offset / np.where(offset > 0, above, below)) ** 2 - np.log(below + above)

    def log_prob_single(theta: Array) -> float:
        level, slope = theta
        return float(terms(level, slope).sum()) if min_level < level < max_level and -5 < slope < 5 else -np.inf

    def log_prob_batch(thetas: Array) -> Array:
        level, slope = thetas.T
        inside = (min_level < level) & (level < max_level) & (np.abs(slope) < 5)
        return np.where(inside, terms(level[:, None], slope[:, None]).sum(axis=1), -np.inf)

    np.random.seed(1)
    start = np.polyfit(log_time, log_value, 1)[::-1] + 0.1 * np.random.randn(walkers, 2)
    log_probability = log_prob_batch if vectorized else log_prob_single
    sampler = emcee.EnsembleSampler(walkers, 2, log_probability, vectorize=vectorized)
    sampler.run_mcmc(start, steps)
    lower, median, upper = np.percentile(sampler.get_chain(discard=burn_in, flat=True)[:, 1], [15.87, 50, 84.13])
    usage = resource.getrusage(resource.RUSAGE_SELF)
    exponent = {"exp": median, "lo_exp_err": median - lower, "hi_exp_err": upper - median}
    costs = {"cpu_seconds": usage.ru_utime + usage.ru_stime}
    print(json.dumps({**exponent, **costs, "peak_mb": usage.ru_maxrss * 1.024e-3}))


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]), int(sys.argv[3]), int(sys.argv[4]), sys.argv[5:] == ["vectorized"])
