"""Build the stages that find changes. One that is off is not imported."""

import ustepwatch

from .._numbers import floats
from ..stages.drift import Drift
from ..stages.finder import Finder
from ..stages.limits import Limits
from ..stages.report import Report
from .ladders import build_ladder
from .settings import DETECTORS, is_earlier

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..detectors.detector import Detector
    from ..stages.guard import Guard


def build_finder(settings: "dict[str, Any]", guard: "Guard") -> Finder:
    finder = _earlier_finder(settings) if is_earlier(settings) else _todays_finder(settings)
    finder.guard, finder.drift = guard, Drift(settings["drift_readings"])
    finder.limit_at = finder.limits.at
    finder.jitter = None
    if settings["jitter"]:
        from ..stages.jitter import Jitter

        finder.jitter = Jitter(settings["jitter"])
    return finder


def build_pace(settings: "dict[str, Any]") -> "Any":
    from ..stages.pace import PERIODS, RACING, SMOOTHING, TURN, Pace

    pace, period = Pace(), settings["cycle_readings"]
    pace.period, pace.gain = period, min(SMOOTHING / period, 1)
    pace.least_turn = settings["cycle_swing"] / TURN
    pace.least_pause = max(settings["cycle_pause"], PERIODS * period)
    pace.most_turns = max(settings["cycle_turns"], RACING * 2 * PERIODS)
    return pace


def build_min_step(settings: "dict[str, Any]") -> "Any":
    from ..stages.min_step import PAUSES, MinStep, Rise

    stage = MinStep()
    stage.size, stage.block = settings["min_step"], settings["sure_block"]
    stage.window = settings["sure_readings"] // stage.block
    measures = stage.size, stage.block, settings["sure_readings"] // PAUSES
    stage.rises = Rise(*measures), Rise(*measures)
    return stage


def _todays_finder(settings: "dict[str, Any]") -> Finder:
    finder = Finder()
    finder.limits, finder.report = build_limits(settings), Report(settings["settle_readings"])
    finder.core = _build_core(settings, settings["history"])
    finder.pace = build_pace(settings) if settings["cycle_readings"] else None
    finder.ladder = build_ladder(settings) if settings["rung_readings"] else None
    return finder


def _earlier_finder(settings: "dict[str, Any]") -> Finder:
    from ..earlier.periods import DAILY_HISTORY
    from ..earlier.scaled_finder import ScaledFinder

    finder = ScaledFinder(settings)
    finder.core = _build_core(settings, DAILY_HISTORY if settings["day_readings"] else 0)
    finder.pace = finder.ladder = None
    return finder


def build_limits(settings: "dict[str, Any]") -> Limits:
    limits, noise, limit = Limits(), settings["noise"], 0
    limits.values = floats(len(noise))
    for octave in range(len(noise)):
        limit = max(limit, settings["threshold"] * noise[octave] * (1 << octave))
        limits.values[octave] = limit
    return limits


def _build_core(settings: "dict[str, Any]", history: int) -> "Detector":
    """Its noise is 1 and its threshold 1, since the limits stand for both."""
    sizes: Any = (settings["window"],) if settings["detector"] == "windowed" else ()
    if settings["detector"] == "dyadic" and history:
        sizes = 0.05, history
    return getattr(ustepwatch, DETECTORS[settings["detector"]])(1, *sizes, threshold=1)
