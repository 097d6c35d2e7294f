"""Settings for `--min-step` and `--hold`. They change nothing of what the finder finds."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from stepwatch.arrays import Floats
from stepwatch.calibration.cycles import block_means
from stepwatch.calibration.steps import usual_deviation
from ustepwatch.stages.min_step import COUNTS, NOISE

_LEAST_BLOCKS = 12
_EVERYDAY = 0.75  # the quantile of moves that events are too rare to sway
_QUIET = 6  # times smaller than the step are the everyday moves, over the time that is promised
_PROMISABLE = 4  # and over one block, for any promise
_AWAY = 5  # usual deviations from the old level, for a held one


def size_settings(quiet: Floats, settings: Mapping[str, Any]) -> dict[str, Any]:
    step, hold = settings["min_step"], settings["hold_readings"]
    found = _sure_settings(quiet, step, settings["learn_readings"]) if step else {}
    if hold:
        found["hold_step"] = COUNTS * step if step else _away(quiet, settings)
    return found


def least_sure_step(quiet: Floats) -> float:
    """Return the smallest step that could be promised."""
    return _PROMISABLE * min(_everyday(block_means(quiet, n), 1) for n in _lengths(len(quiet)))


def _lengths(count: int) -> list[int]:
    """Return lengths half an octave apart, of which `count` holds enough to measure."""
    most = max(1, count // _LEAST_BLOCKS)
    return np.unique(np.round(2 ** np.arange(0, np.log2(most) + 0.01, 0.5)).astype(int)).tolist()


def _everyday(means: Floats, lag: int) -> float:
    return float(np.quantile(np.abs(means[lag:] - means[:-lag]), _EVERYDAY))


def _is_promisable(everyday: float, step: float) -> bool:
    return _PROMISABLE * everyday <= step


def _sure_block(quiet: Floats, step: float) -> int:
    """Return the shortest block that measures the step well, or else the calmest one tried."""
    tried = {}
    for block in _lengths(len(quiet)):
        means = block_means(quiet, block)
        everyday, noise = _everyday(means, 1), usual_deviation(np.diff(means, 2)) / 6**0.5
        tried[block] = everyday, noise
        if noise <= NOISE * step:
            if _is_promisable(everyday, step):
                return block
            break
    return min(tried, key=tried.__getitem__)


def _sure_settings(quiet: Floats, step: float, longest: int) -> dict[str, Any]:
    """Average just enough to measure the step, and look as far back as the sensor keeps still."""
    block = _sure_block(quiet, step)
    means, window = block_means(quiet, block), 1
    if not _is_promisable(_everyday(means, 1), step):
        return {"sure_block": block}
    for lag in _lengths(2 * len(means)):
        if _QUIET * _everyday(means, lag) > step or lag * block > longest:
            break
        window = lag
    return {"sure_block": block, "sure_readings": window * block}


def _away(quiet: Floats, settings: Mapping[str, Any]) -> float:
    """Return how far a level must be from where it was before a hold, to be no ordinary one."""
    block = max(1, min(settings["hold_readings"] // 8, len(quiet) // _LEAST_BLOCKS))
    means = block_means(quiet, block)
    lag = max(1, min(settings["hold_readings"] // block, len(means) // 2))
    usual = max(usual_deviation(means[lag:] - means[:-lag]), settings["noise"][0])
    return max(_AWAY * usual, settings["least_move"])
