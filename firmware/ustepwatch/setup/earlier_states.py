"""Let a SelfCalibrating go on from a state that release 0.2.0 or 0.3.0 saved, with no range."""

from .._calibrated import Calibrated
from .checks import checked
from .ladders import add_timer
from .pipeline import compose, refit
from .ranges import build_range

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .._self_calibrating import SelfCalibrating


def restore_earlier(detector: "SelfCalibrating", found: "dict[str, Any]", keep: "Any") -> None:
    from .self_calibration import adopt, deaf_settings  # late, since `flash` joins this to checks

    sample, young = detector._sample, deaf_settings(detector)
    if not found:
        _, sample.count = keep(sample.readings, sample.count)
        while sample.due <= sample.count:
            sample.due = min(2 * sample.due, sample.whole)
    unlearnt = {"noise": (1,), "missing": detector._wishes["missing"]}
    compose(detector, checked(adopt(detector, found) if found else unlearnt))
    Calibrated.state(detector, keep)
    detector.learning = not found
    if ladder := detector._finder.ladder:
        found["range_readings"], found["recovers"] = young["range_readings"], True
        ladder.learner.recovers = True
        if ladder.day:
            ladder.day.recovers = True
            add_timer(ladder)
        detector._range = build_range(adopt(detector, found))
        sample.end()
    elif found:  # whose stages give no means of blocks, so a new sample must replace them
        adopt(detector, dict(found, recovers=True))  # which marks today's order of values
        sample.due = sample.whole
    else:
        refit(detector, adopt(detector, young))
