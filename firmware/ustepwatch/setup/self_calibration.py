"""A SelfCalibrating's rare steps: its start, and each time that its sample is due."""

from .._loading import unload_setup
from .._numbers import MOST_TIME, between, whole
from ..stages.change import Change
from ..stages.sample import WHOLE_SAMPLE, NoiseSample
from .blocks import first_block, period_readings, range_block
from .settings import DEAF

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from typing import Any

    from .._self_calibrating import SelfCalibrating

_MONTH = 30.44  # days
_DAY_S = 86400
_HOURS = 24
_LEAST_SAMPLE = 64  # readings
_PAUSE = 32  # readings after a lone move, lest the rest of one glitch bear it out
_HISTORY = 32


def prepare(
    detector: "SelfCalibrating",
    learn: "int | None",
    arl: "float | None",
    rate_hz: "float | None",
    wishes: "dict[str, Any]",
) -> None:
    """Check its arguments, and keep them."""
    from .checks import checked

    day = 0 if rate_hz is None else _DAY_S * between("rate_hz", rate_hz, 0, 1e9)
    first = longest = WHOLE_SAMPLE if learn is None else whole("learn", learn, _LEAST_SAMPLE)
    if day and learn is None:
        first = min(max(round(day / _HOURS), _LEAST_SAMPLE), longest)
    if arl is None:
        arl = max(1000, _MONTH * day) if day else 1e7
    detector._sample = NoiseSample(first, longest)
    detector._arl, detector._day = between("arl", arl, 10, 1e30), min(round(day), MOST_TIME)
    settings = checked(dict(wishes, noise=(1,)))
    detector._wishes = {name: settings[name] for name in wishes}


def start(detector: "SelfCalibrating") -> None:
    rebuild(detector, deaf_settings(detector))
    detector.learning = True
    detector._sample.begin()


def start_on_off(detector: "SelfCalibrating") -> None:
    from .on_off import on_off_settings

    detector._sample.end()
    rebuild(detector, on_off_settings(detector._day, detector._arl))


def rebuild(detector: "SelfCalibrating", found: "dict[str, Any]") -> None:
    from .pipeline import compose

    compose(detector, adopt(detector, found))


def deaf_settings(detector: "SelfCalibrating") -> "dict[str, Any]":
    """Return settings for before the first sample, under which only the range learns.

    Readings that never move give no sample. A healthy sensor may rest for a night, on a rail or at
    0, so they are stuck only after a learning period, and until the first move.
    """
    block, period = first_block(detector._day, 0), period_readings(detector._day, detector._arl)
    return {
        "noise": (DEAF,),
        "least_move": DEAF,
        "history": _HISTORY,
        "stuck_readings": min(max(period, 2 * detector._sample.first), MOST_TIME),
        "arl": detector._arl,
        "rung_readings": block,
        "learn_readings": period,
        "range_readings": range_block(period, block),
        "recovers": True,
    }


def adopt(detector: "SelfCalibrating", found: "dict[str, Any]") -> "dict[str, Any]":
    """Return whole settings. What was found is kept in pairs, as a saved state has it."""
    from .settings import DEFAULTS

    detector._found, detector._is_on_off = list(found.items()), "range_spells" in found
    settings = dict(DEFAULTS, **found)
    settings.update(detector._wishes)
    return settings


def end_sample(detector: "SelfCalibrating") -> None:
    sample = detector._sample
    readings = sample.readings if sample.due == sample.whole else sample.readings[: sample.due]
    found, is_sure = _measure(detector, readings)
    unload_setup()  # so that measuring and building never take heap together
    if found:
        # A sensor that lay still but for one move may be coarse, or that was a glitch.
        known = dict(detector._found).get("least_move", 0)
        is_sure = is_sure or known / 2 <= found["least_move"] <= 2 * known
        if is_sure or found["least_move"] < known:
            _use(detector, found, readings)
    if not (found and is_sure):
        sample.count, sample.due = -_PAUSE if found else 0, sample.first
    elif sample.due < sample.whole:
        sample.due = min(2 * sample.due, sample.whole)
    else:
        sample.end()


def _measure(detector: "SelfCalibrating", readings: "array[float]") -> "tuple[Any, bool]":
    from .noise import measured_settings, smooth_leaps

    is_sure, min_step = smooth_leaps(readings), detector._wishes["min_step"]
    return measured_settings(readings, detector._arl, detector._day, min_step), is_sure


def _use(detector: "SelfCalibrating", found: "dict[str, Any]", readings: "array[float]") -> None:
    """The new ladder makes its first limits of the readings, which it was not there to see."""
    from .pipeline import refit

    refit(detector, adopt(detector, dict(deaf_settings(detector), **found)))
    ladder, change = detector._finder.ladder, Change()
    clock = detector.t + detector.skipped - len(readings)
    for x in readings:
        clock += 1
        if ladder.take(x):
            ladder.climb(clock, 1, change)
    ladder.learner.end_study()
    detector.learning = False
