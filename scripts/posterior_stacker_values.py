"""Makes tests/fixtures/posterior-stacker: simulated posteriors, and PosteriorStacker's results for them.

    .venv/bin/python scripts/posterior_stacker_values.py [PATH/TO/posteriorstacker.py]
"""

import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

OUT = Path(__file__).resolve().parent.parent / "tests/fixtures/posterior-stacker"
OBJECTS, SAMPLES = 30, 200
LOW, HIGH, BINS = -80, 80, 6


def posteriors() -> np.ndarray:
    """Velocities of -5 ± 20 km/s, each measured with an error of 3 to 20 km/s."""
    rng = np.random.default_rng(1)
    errors = rng.uniform(3, 20, OBJECTS)
    measured = rng.normal(rng.normal(-5, 20, OBJECTS), errors)
    return rng.normal(measured[:, None], errors[:, None], (OBJECTS, SAMPLES))


def summary(run: Path) -> dict[str, object]:
    results = json.loads((run / "info/results.json").read_text())
    return {
        **{key: results[key] for key in ("logz", "logzerr", "ess")},
        **{key: results["posterior"][key] for key in ("median", "mean", "stdev")},
    }


program = Path(sys.argv[1]).resolve() if len(sys.argv) > 1 else Path(sys.executable).with_name("posteriorstacker.py")
OUT.mkdir(exist_ok=True)
np.savetxt(OUT / "samples.txt", posteriors(), fmt="%.2f")
with tempfile.TemporaryDirectory() as folder:
    shutil.copy(OUT / "samples.txt", folder)
    subprocess.run([sys.executable, program, "samples.txt", str(LOW), str(HIGH), str(BINS)], cwd=folder, check=True)
    values = {
        "range": [LOW, HIGH, BINS],
        "gaussian": summary(Path(folder, "samples.txt_out_gauss")),
        "histogram": summary(Path(folder, f"samples.txt_out_flex{BINS}")),
    }
(OUT / "values.json").write_text(json.dumps(values, indent=1) + "\n")
