"""How soon the README's freezer board tells of a failure, at each age, on a real freezer's log."""

from collections.abc import Callable
from copy import deepcopy
from pathlib import Path

import numpy as np

import stepwatch
from stepwatch.arrays import Floats
from ustepwatch import Limit, SelfCalibrating

_RATE_HZ = 0.1
_HOUR = round(3600 * _RATE_HZ)
_CODES = 16  # to a degree, as on a DS18B20
_ROOM = 20
_AGES_H = (1.5, 2, 3, 6, 12, *range(18, 320, 13))
_WAIT = 12 * _HOUR


def _eased(hours: float) -> Floats:
    return -np.expm1(-np.arange(_WAIT) / (hours * _HOUR))


_FAILURES: dict[str, Callable[[Floats], Floats]] = {
    "thaw": lambda later: later[0] + (_ROOM - later[0]) * _eased(12),
    "door": lambda later: later + 15 * _eased(1 / 3),
}


def _sensed(celsius: Floats) -> list[float]:
    return (np.round(_CODES * celsius) / _CODES).tolist()


def _told_at(detector: SelfCalibrating | Limit, celsius: Floats) -> tuple[float, float]:
    """Return the minutes until a copy of it tells a rise, and the reading by then."""
    copy = deepcopy(detector)
    for at, x in enumerate(_sensed(celsius)):
        if copy.update(x) and copy.shift > 0:
            return 60 * at / _HOUR, x
    return np.inf, np.inf


def main(log: Path) -> None:
    [channel] = stepwatch.read_log(log)
    assert channel.rate_hz
    times = channel.clocks() / channel.rate_hz
    celsius = np.interp(np.arange(0, times[-1], 1 / _RATE_HZ), times, channel.readings)
    detectors: dict[str, SelfCalibrating | Limit] = {
        "--learn": SelfCalibrating(rate_hz=_RATE_HZ),
        "the limit": Limit(above=-12, hold_readings=round(1.5 * _HOUR), clear_readings=1),
    }
    for name, detector in detectors.items():
        told: dict[str, list[tuple[float, float]]] = {failure: [] for failure in _FAILURES}
        others = done = 0
        for at in (round(hours * _HOUR) for hours in _AGES_H):
            others += sum(map(detector.update, _sensed(celsius[done:at])))
            done = at
            for failure, readings in _FAILURES.items():
                told[failure].append(_told_at(detector, readings(celsius[at : at + _WAIT])))
        print(f"{name}: {others} other alarms in {_AGES_H[-1] / 24:.0f} days")
        for failure, found in told.items():
            (usual, reading), (worst, _) = np.median(found, axis=0), np.max(found, axis=0)
            print(f"  {failure}: after {usual:.0f} minutes, at {reading:.0f}; at worst {worst:.0f}")
