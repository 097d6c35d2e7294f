"""Put a feature in front of a detector."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from stepwatch.arrays import Floats, Ints, Mask
from stepwatch.stages.angle import Angle
from stepwatch.stages.counter import Counter
from stepwatch.stages.guard import Guard
from stepwatch.stages.mean import Mean
from stepwatch.stages.running import Running
from stepwatch.stages.slope import Slope
from stepwatch.stages.spread import Spread
from stepwatch.stages.total import Total
from ustepwatch._numbers import LARGEST

Feature = Mean | Spread | Counter | Total | Angle | Slope | Running


class Features(NamedTuple):
    values: Floats  # NaN where unknown
    places: Ints  # of the last reading of each, in the chunk
    t: Ints  # there


def build_feature(settings: Mapping[str, Any]) -> Feature | None:
    match settings.get("watch", "level"):
        case "level" if settings.get("block", 1) > 1:
            return Mean(settings["block"])
        case "spread":
            return Spread(settings["block"], settings["least_spread"])
        case "counter" if settings.get("dropout_readings"):
            return Total(settings.get("flicker", 0), settings["dropout_readings"])
        case "counter":
            return Counter(settings["block"])
        case "slope":
            return Slope(settings["block"])
        case "running":
            return Running(settings)
        case "angle":
            return Angle()
    return None


def extract(guard: Guard, feature: Feature | None, readings: Floats, missing: Mask) -> Features:
    start = guard.t
    passed = guard.sift(readings, missing)
    trusted = np.full(len(readings), np.nan)
    trusted[passed.places] = passed.values
    values, places = feature.take(trusted) if feature else (trusted, np.arange(len(readings)))
    return Features(values, places, start + np.cumsum(~missing)[places])


def shown(settings: Mapping[str, Any], readings: Floats) -> Floats:
    """Return what is watched at each reading, in the sensor's units."""
    if not (feature := build_feature(settings)):
        return readings
    if isinstance(feature, Running):
        return feature.counted(np.clip(readings, -LARGEST, LARGEST))
    values, places = feature.take(np.clip(readings, -LARGEST, LARGEST))
    values = values if isinstance(feature, Angle) else feature.in_units(values)
    return np.repeat(
        np.append(values, np.nan), np.diff(places, prepend=-1, append=len(readings) - 1)
    )
