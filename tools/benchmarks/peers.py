"""Delay at an equal false-alarm rate: 5% in 10,000 Gaussian readings, with a shift after 5,000.

Every method has its threshold set on the same quiet streams, and is timed on the same steps.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from changepoint_online import Focus, Gaussian
from gridcp import GridDetector
from gridcp.scores import CUSUM
from river.drift import ADWIN, PageHinkley

from benchmarks.signals import gaussian, step
from benchmarks.skab import Method
from stepwatch import Dyadic, Exact
from stepwatch.arrays import Floats
from stepwatch.channel import Channel
from stepwatch.text import table

SHIFTS = (0.25, 0.5, 1, 2)
_QUIET_RUNS = 400
_STEP_RUNS = 200

Scores = Callable[[Floats], Iterator[float]]
FirstAlarm = Callable[[Floats], int | None]


def _ours(detector: type[Dyadic | Exact], readings: Floats) -> Iterator[float]:
    return iter(100 * detector(1, threshold=100).trace(readings)[1])


def _focus(readings: Floats) -> Iterator[float]:
    detector = Focus(Gaussian())
    for x in readings.tolist():
        detector.update(x)
        yield detector.statistic()


def _gridcp(readings: Floats) -> Iterator[float]:
    detector = GridDetector(CUSUM(enable_penalty=False), threshold=1e9)
    state = detector.init_state()
    for x in readings:
        state, output = detector.update(state, x)
        yield float(np.max(output["max_score"]))


def _oracle(shift: float, readings: Floats) -> Iterator[float]:
    """Page's two-sided CUSUM, told the mean and the shift's size."""
    sums = np.cumsum(
        np.pad([readings - shift / 2, -readings - shift / 2], ((0, 0), (1, 0))), axis=1
    )
    return iter((sums - np.minimum.accumulate(sums, axis=1)).max(axis=0)[1:])


def _river_alarms(detector: Any, readings: Floats) -> Iterator[int]:
    for t, x in enumerate(readings.tolist(), 1):
        detector.update(x)
        if detector.drift_detected:
            yield t


def _quiet() -> Iterator[Floats]:
    return (np.random.default_rng([seed, 3]).standard_normal(10_000) for seed in range(_QUIET_RUNS))


def _by_score(scores: Scores) -> FirstAlarm:
    threshold = np.quantile([max(scores(readings)) for readings in _quiet()], 0.95)
    return lambda readings: next(
        (t for t, s in enumerate(scores(readings), 1) if s > threshold), None
    )


def _by_search(build: Callable[[float], Any], loose: float, strict: float) -> FirstAlarm:
    def first(setting: float, readings: Floats) -> int | None:
        return next(_river_alarms(build(setting), readings), None)

    for _ in range(8):
        middle = (loose * strict) ** 0.5
        if np.mean([first(middle, readings) is not None for readings in _quiet()]) > 0.05:
            loose = middle
        else:
            strict = middle
    return partial(first, strict)


def _delay(first_alarm: FirstAlarm, shift: float) -> str:
    """A miss counts as 5,000, and a run with a false alarm before the step is left out."""
    rng = np.random.default_rng(4)
    times = (
        first_alarm(gaussian(rng, step(5000, 5000, shift))) or 10_000 for _ in range(_STEP_RUNS)
    )
    return f"{np.mean([t - 5000 for t in times if t > 5000]):.1f}"


def _scaled(build: Callable[[], Any]) -> Method:
    def alarm_rows(channel: Channel, rows: int) -> list[int]:
        readings = channel.readings
        scaled = (readings - readings[:rows].mean()) / (readings[:rows].std() or 1)
        return list(_river_alarms(build(), scaled))

    return alarm_rows


SKAB_METHODS = {
    "river PageHinkley, defaults": _scaled(PageHinkley),
    "river ADWIN, defaults": _scaled(ADWIN),
}


def main() -> None:
    methods = {
        "Dyadic": _by_score(partial(_ours, Dyadic)),
        "Exact": _by_score(partial(_ours, Exact)),
        "changepoint-online FOCuS": _by_score(_focus),
        "gridcp CUSUM": _by_score(_gridcp),
        "river PageHinkley": _by_search(lambda limit: PageHinkley(threshold=limit), 50, 1000),
        "river PageHinkley, delta=0.25": _by_search(
            lambda limit: PageHinkley(delta=0.25, threshold=limit), 10, 50
        ),
        "river ADWIN, clock=1": _by_search(lambda delta: ADWIN(delta, clock=1), 0.99, 1e-6),
    }
    rows = [
        (name, *(_delay(method, shift) for shift in SHIFTS)) for name, method in methods.items()
    ]
    rows.append(("oracle", *(_delay(_by_score(partial(_oracle, s)), s) for s in SHIFTS)))
    print("\nMean delay in readings, at a 5% chance of a false alarm in 10,000")
    print(table(("method", *(f"{shift}σ" for shift in SHIFTS)), rows))
