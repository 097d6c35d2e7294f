"""A made-up machine that starts and stops."""

import numpy as np

from lives import DAY

# Settings under which plain noise starts and stops, and a step of it is overdue.
ERRATIC = {"watch": "running", "run_line": -1, "run_level": 1, "surge_readings": 1, "block": 2}
ERRATIC |= {"drops_last_block": True, "longest_run": 60, "longest_rest": 4}


def pump(days, seed=0, running=45, resting=2):
    """Runs of two to three hours, each with a surge, and cut off part way through a reading."""
    rng, length = np.random.default_rng(seed), days * DAY
    shares = []
    while len(shares) < length:
        surge = 1 + rng.uniform(1, 2) * np.array([1, 0.3, 0.1])
        shares += [0] * rng.integers(6, 18) + [*surge] + [1] * rng.integers(8, 15) + [rng.random()]
    return resting + (running - resting) * np.array(shares[:length]) + rng.normal(0, 0.5, length)
