"""A sine wave fitted to noisy data, written as for UltraNest: rookery sample examples/problems/sine.py"""

import numpy as np

rng = np.random.default_rng(1)
times = rng.uniform(0, 10, 50)
values = 1 + 4.2 * np.sin(2 * np.pi * times / 3 + 0.05) + rng.normal(0, 1, len(times))

param_names = ["offset", "amplitude", "period", "phase"]
derived_param_names = ["frequency"]
wrapped_params = [False, False, False, True]
vectorized = True


def transform(cube: np.ndarray) -> np.ndarray:
    amplitude, period = 10 ** (3 * cube[:, 1] - 1), 1 + 9 * cube[:, 2]
    return np.column_stack([20 * cube[:, 0] - 10, amplitude, period, 2 * np.pi * cube[:, 3], 1 / period])


def loglike(params: np.ndarray) -> np.ndarray:
    offset, amplitude, period, phase = params.T[:4, :, None]
    model = offset + amplitude * np.sin(2 * np.pi * times / period + phase)
    return -0.5 * ((values - model) ** 2).sum(axis=1)
