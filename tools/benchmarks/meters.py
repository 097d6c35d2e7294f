"""Does the leak watch keep its false-alarm rate on made-up households, and tell their leaks?"""

from collections.abc import Callable, Iterator
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from benchmarks.households import DAY, Use, gas, litres, metered, water
from stepwatch.calibration.watches import Wishes, fit_watches
from stepwatch.channel import Channel
from stepwatch.detectors.recipe import Recipe
from stepwatch.text import table

Habits = Callable[[Generator, int], Iterator[Use]]

METERS = {"water, 1 l": (water, 1), "water, 10 l": (water, 10), "gas, 10 l": (gas, 10)}
LEAKS = (300, 30, 10, 2.5, 1)  # litres an hour. The first is a running toilet
_INTERVALS = (0.25, 1, 5, 15, 60)  # minutes between readings
_HOUSEHOLDS = 8  # for each meter and interval
_RECORDED_DAYS, _MONTH_DAYS, _LEAK_DAYS = 7, 30, 3


class Outcome(NamedTuple):
    false_alarms: float  # a month, where one was asked for
    delays: list[float]  # in hours, for each leak. Infinite if it was not told
    cleared: int  # leaks that were called over while they ran


def household(habits: Habits, pulse: float, interval: float, seed: int, months: int) -> Outcome:
    rng, day = np.random.default_rng(seed), round(DAY / interval)
    days = _RECORDED_DAYS + months * _MONTH_DAYS
    used = litres(habits(rng, days), np.arange(days * day, dtype=float) * interval)
    recording, life = np.split(metered(used, pulse), [_RECORDED_DAYS * day])
    channel = Channel("meter", recording, 1 / (60 * interval))
    [watch] = fit_watches(channel, _MONTH_DAYS * day, Wishes(["counter"]))
    recipe = Recipe.for_settings(watch.settings)
    delays, cleared = [], 0
    for leak in LEAKS:
        start = int(rng.integers((_RECORDED_DAYS + 1) * day, (days - _LEAK_DAYS) * day))
        lost = np.arange(-day, _LEAK_DAYS * day).clip(0) * leak * interval / 60
        detector = recipe.mirror()
        alarms = detector.process(metered(used[start - day :][: len(lost)] + lost, pulse))
        told = min((alarm.t for alarm in alarms if alarm.t > day), default=np.inf)
        delays.append((told - day) * interval / 60)
        cleared += any(row > told for row in detector._cleared)
    return Outcome(len(recipe.mirror().process(life)) / months, delays, cleared)


def main() -> None:
    rows = []
    for name, meter in METERS.items():
        cases = enumerate(product(_INTERVALS, range(_HOUSEHOLDS)))
        outcomes = [household(*meter, interval, seed, 6) for seed, (interval, _) in cases]
        rates, delays, cleared = map(np.array, zip(*outcomes, strict=True))
        told = (f"{np.median(one):.1f} h, {np.isfinite(one).mean():.0%}" for one in delays.T)
        rows.append((name, f"{rates.mean():.2f}", f"{rates.max():.1f}", *told, str(cleared.sum())))
    print(f"\n{len(rates)} households each. Leaks: median delay, and the share told in three days")
    leaks = (f"{leak} l/h" for leak in LEAKS)
    print(table(("meter", "false alarms / target", "worst", *leaks, "cleared too soon"), rows))
