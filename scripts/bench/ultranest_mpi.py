"""UltraNest under mpiexec, on the waiting likelihood of cluster.ts: ultranest_mpi.py WAIT_SECONDS STEPS"""

import json
import logging
import sys
import time

import numpy as np
import ultranest
from mpi4py import MPI
from ultranest import stepsampler


def main(wait_seconds: float, steps: int) -> None:
    def loglike(point: np.ndarray) -> float:
        time.sleep(wait_seconds)
        return -200 * float(((point - 0.5) ** 2).sum())

    logging.disable(logging.WARNING)
    np.random.seed(1 + MPI.COMM_WORLD.rank)
    sampler = ultranest.ReactiveNestedSampler(["x", "y", "z"], loglike)
    if steps:
        direction = stepsampler.generate_mixture_random_direction
        sampler.stepsampler = stepsampler.SliceSampler(nsteps=steps, generate_direction=direction)
    MPI.COMM_WORLD.Barrier()
    start = time.perf_counter()
    result = sampler.run(min_num_live_points=400, show_status=False, viz_callback=False)
    if MPI.COMM_WORLD.rank == 0:
        print("\n" + json.dumps({"seconds": time.perf_counter() - start, "ncall": int(result["ncall"])}))


if __name__ == "__main__":
    main(float(sys.argv[1]), int(sys.argv[2]))
