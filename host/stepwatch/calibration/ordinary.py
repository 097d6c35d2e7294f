"""What a recording shows of where the level lies, and how much it jitters."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from stepwatch.arrays import Floats
from stepwatch.calibration.cycles import block_means
from stepwatch.stages.band import STAY_BLOCKS

_LEAST_BLOCKS = 12


def ordinary_band(values: Floats, block: int, resolution: float) -> tuple[float, float]:
    """Return the levels at which the sensor stayed, and between which it spent most of its time."""
    if len(values) < _LEAST_BLOCKS * block:
        low, high = values.min(), values.max()
    else:
        stays = sliding_window_view(block_means(values, block), STAY_BLOCKS)
        low = min(stays.max(axis=1).min(), np.quantile(values, 0.1))
        high = max(stays.min(axis=1).max(), np.quantile(values, 0.9))
    return float(low - resolution), float(high + resolution)


def usual_jitter(values: Floats) -> float:
    """Return a move over two readings as Jitter measures it, with a margin for few readings."""
    roots = np.sqrt(np.abs(values[2:] - values[:-2]))
    return float(roots.mean() + 4 * roots.std() / np.sqrt(len(roots))) ** 2
