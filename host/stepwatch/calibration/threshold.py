"""The threshold that gives a false-alarm rate, by simulation."""

import math
from functools import lru_cache

import numpy as np

from stepwatch.stages.finder import build_core

SIMULATED_READINGS = 500_000
_LONGEST_WINDOW = 1024  # splits further back add next to no false alarms
_PILOT_THRESHOLD = 3.9  # low enough for a few hundred alarms in the simulation
# The false-alarm rate falls as threshold**power * exp(-threshold**2 / 2). For all splits the power
# is 1 (Siegmund and Venkatraman, 1995); a single lag has -1, and dyadic lags lie near that.
_POWERS = {"dyadic": -0.5, "windowed": 1.0, "exact": 1.0}


@lru_cache
def pilot_arl(detector: str, window: int, seed: int) -> float:
    """Run the detector on independent Gaussian noise, and return the readings to a false alarm."""
    readings = np.random.default_rng(seed).standard_normal(SIMULATED_READINGS)
    return len(readings) / len(build_core(detector, window, _PILOT_THRESHOLD).process(readings))


def simulated_threshold(arl: float, detector: str, window: int, seed: int) -> float:
    """Carry the simulated rate along the tail to `arl`, which may be far too rare to simulate."""
    window = min(window, _LONGEST_WINDOW) if detector == "windowed" else 0  # to share a pilot
    rarer = math.log(arl / pilot_arl(detector, window, seed))
    threshold = _PILOT_THRESHOLD
    for _ in range(20):
        power_term = _POWERS[detector] * math.log(threshold / _PILOT_THRESHOLD)
        threshold = math.sqrt(max(4, _PILOT_THRESHOLD**2 + 2 * (rarer + power_term)))
    return threshold
