"""Does each feature deliver the false-alarm rate asked for?"""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.random import Generator

from benchmarks.signals import FURTHER, SENSORS, Sensor
from stepwatch.arrays import Floats
from stepwatch.calibration.watches import Wishes, fit_watches
from stepwatch.channel import Channel
from stepwatch.detectors.recipe import Recipe
from stepwatch.text import table

Source = Callable[[Generator, int], Floats]

_RECORDING = 20_000
_RECORDINGS = 5


def _quiet(sensor: Sensor, rng: Generator, length: int) -> Floats:
    return sensor(rng, np.zeros(length))


def _pulses(rate: float, rng: Generator, length: int) -> Floats:
    return rng.poisson(rate, length).cumsum() % 65536.0


def _bursts(rng: Generator, length: int) -> Floats:
    running = np.convolve(rng.random(length) < 0.01, np.ones(4), "same")
    return (running * rng.integers(3, 20, length)).cumsum()


def _vane(scatter: float, rng: Generator, length: int) -> Floats:
    return rng.normal(0, scatter, length) % 360


CASES: dict[str, tuple[str, Source]] = {
    **{
        f"spread, {name}": ("spread", partial(_quiet, s)) for name, s in (SENSORS | FURTHER).items()
    },
    **{f"counter, {rate} a reading": ("counter", partial(_pulses, rate)) for rate in (0.05, 20)},
    "counter, in bursts": ("counter", _bursts),
    **{f"angle, {scatter} degrees": ("angle", partial(_vane, scatter)) for scatter in (5, 30, 70)},
}


def false_alarm_ratio(watch: str, source: Source, arl: int, fresh: int, seed: int) -> float:
    readings = source(np.random.default_rng(seed), _RECORDING + fresh)
    [fitted] = fit_watches(Channel("", readings[:_RECORDING]), arl, Wishes([watch]))
    detector = Recipe.for_settings(fitted.settings).mirror()
    return len(detector.process(readings[_RECORDING:])) * arl / fresh


def main() -> None:
    rows = []
    for name, case in CASES.items():
        ratios = [false_alarm_ratio(*case, 20_000, 600_000, seed) for seed in range(_RECORDINGS)]
        rows.append((name, f"{np.mean(ratios):.2f} (at most {max(ratios):.2f})"))
    print(f"\n--arl 20000, {_RECORDINGS} recordings of {_RECORDING}, each then run on 600000 more")
    print(table(("", "false alarms / target"), rows))
