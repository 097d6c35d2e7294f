"""From checked settings to a Calibrated's stages. This is its constructor, kept apart."""

from ..stages.change import Change
from ..stages.levels import Levels
from .finders import build_finder, build_min_step
from .guards import build_feature, build_guard
from .ranges import build_range
from .settings import DIRECTIONS, FEATURE_GUARD, READING_GUARD, is_earlier, least_told_move

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .._calibrated import Calibrated


def compose(detector: "Calibrated", settings: "dict[str, Any]") -> None:
    detector._hold = detector._range = None
    _compose_finding(detector, settings)
    if settings["hold_readings"]:
        from ..stages.hold import Hold

        detector._hold = Hold(settings["hold_readings"], settings["hold_step"])
    if settings["range_readings"]:
        detector._range = build_range(settings)
    detector._levels, detector._change = Levels(), Change()
    detector._direction = DIRECTIONS[settings["direction"]]
    detector._reset_stages()


def refit(detector: "Calibrated", settings: "dict[str, Any]") -> None:
    """Take other measures of the noise. Counts, the range and the last alarm stay."""
    counts = detector.t, detector.skipped
    _compose_finding(detector, settings)
    guard, finder = detector._guard, detector._finder
    for stage in (guard, detector._min_step) + finder.stages(()) + (finder,):
        if stage:
            stage.reset()
    guard.t, guard.skipped = counts
    detector._range = detector._range or build_range(settings)
    detector._range.records.least_move = least_told_move(settings)


def _compose_finding(detector: "Calibrated", settings: "dict[str, Any]") -> None:
    # The old finder goes first, since a small heap has no room for two.
    detector._feature = detector._min_step = detector._finder = None  # type: ignore[assignment]
    if settings["watch"] == "level" and settings["block"] == 1:
        detector._first_guard = detector._guard = build_guard(settings)
    else:
        detector._feature = build_feature(settings)
        detector._watch, detector._block = settings["watch"], settings["block"]
        detector._first_guard = build_guard(dict(settings, **READING_GUARD))
        detector._guard = build_guard(dict(settings, **FEATURE_GUARD))
    detector._finder = build_finder(settings, detector._guard)
    if settings["min_step"] and not is_earlier(settings):
        detector._min_step = build_min_step(settings)
