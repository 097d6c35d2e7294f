"""A made-up thermometer with steps, run through the firmware."""

from dataclasses import dataclass

import numpy as np

from stepwatch.boards.replay import replay
from stepwatch.detectors.recipe import Recipe

NOISE = 0.05
STEPS = {1001: 0.6, 2001: -0.2, 3501: 0.08}  # first row at the new level, and the shift


@dataclass(frozen=True)
class Found:
    row: int
    change_row: int
    shift: float


def replay_demo() -> tuple[str, list[Found]]:
    """Return where the firmware ran, and what it found."""
    readings = np.random.default_rng(1).normal(21.5, NOISE, 5000)
    for row, shift in STEPS.items():
        readings[row - 1 :] += shift
    result = replay(Recipe("Dyadic", {"sigma": NOISE}), readings)
    found = [Found(row, change + 1, shift) for row, (change, shift) in result.alarms.items()]
    return result.runtime, found
