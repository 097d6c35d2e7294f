"""What a calibrated detector can see, and how soon. Every figure comes from trying."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

import ustepwatch
from stepwatch.arrays import Floats
from stepwatch.calibration.fit import Fit
from stepwatch.calibration.noise import wanders
from stepwatch.calibration.recording import Recording
from stepwatch.calibration.steps import allan_deviation
from stepwatch.calibration.trials import Trials, ramp, step, told_after
from stepwatch.detectors.mirror import Mirror
from stepwatch.sight import Sight
from stepwatch.stages.spread import Spread
from stepwatch.text import amount
from stepwatch.units import DAY_S, HOUR_S

_HORIZON = 2000  # readings after a trial step
_FIRST_RUNGS = 8  # blocks of the ladder, within which a step counts as found
_STEP_SIZES = (1.3, 2.6, 5.2, 10.4)  # times the smallest, for which delays are given
_SLOW_TIMES = {"an hour": HOUR_S, "6 hours": 6 * HOUR_S, "a day": DAY_S, "a week": 7 * DAY_S}
_SLOW_READINGS = (1000, 10_000, 100_000)
_LEAST_RAMP = 3  # readings
_OVERLAP_MARGIN = 0.5  # for a ramp as long as the recording, whose trials all meet the same weather
_HELD_STARTS = 3  # one in so many is enough, since the reading leaves its ordinary life

InUnits = Callable[[float], float]  # restates a size of what was fitted


@dataclass(frozen=True)
class Delay:
    step: float
    readings: float | None  # the mean over the trials that found it
    found: float  # their share
    _longest: float = field(default=0, repr=False, compare=False)


@dataclass(frozen=True)
class Measured:
    """Delays and slow changes take most of the time, so they are tried only if asked for."""

    noise: float = 0
    sight: Sight = field(default_factory=Sight)
    try_delays: Callable[[], list[Delay]] = list
    try_slow: Callable[[], dict[str, float]] = dict

    @cached_property
    def delays(self) -> list[Delay]:
        return self.try_delays()

    @cached_property
    def slow(self) -> dict[str, float]:
        """The size that is told, by its time."""
        return self.try_slow()


def measure_delays(
    build: Callable[[], Mirror], streams: Iterable[Floats], before: int, steps: Sequence[float]
) -> list[Delay]:
    trials = []
    for stream in streams:
        (ready := build()).process(stream[:before])
        trials.append([told_after(ready, stream[before:] + size, size) for size in steps])
    return list(map(_summed_up, steps, zip(*trials, strict=True)))


def _summed_up(size: float, delays: Sequence[int]) -> Delay:
    """A delay of 0 is a miss."""
    if not (found := sum(map(bool, delays))):
        return Delay(size, None, 0)
    return Delay(size, sum(delays) / found, found / len(delays), max(delays))


def first_sight(settings: dict[str, Any], rate_hz: float | None) -> Sight:
    """Return what a board says that it can see, as it starts with these settings."""
    return Sight.of(*ustepwatch.Calibrated(**settings).sight(HOUR_S * (rate_hz or 0)))


def has_wander(recording: Recording) -> bool:
    return recording.is_lively or wanders(recording.quiet)


def measure(result: Fit, settings: dict[str, Any], seed: int) -> Measured:
    """Try changes on what was fitted, and restate them for the feature that `settings` watch."""
    recording, block = result.recording, settings.get("block", 1)
    quiet, rate_hz = recording.quiet, recording.day and recording.day / DAY_S
    noise = allan_deviation(quiet, 1) if has_wander(recording) else float(quiet.std())
    whole_hold = settings.get("hold_readings", 0)
    hold = min(whole_hold, len(quiet) // 8)  # a longer one leaves no room to try
    tried = result.settings | {"hold_readings": hold}
    trials = Trials(tried, recording, _step_readings(tried) + hold, seed)
    said = first_sight(tried, rate_hz)
    usual = trials.usual_step(said.step or noise)
    size = partial(step_in_units, settings, result)
    worst = trials.sure_size(step, usual, trials.room, trials.starts)
    sight = Sight(size(usual), worst and size(worst))
    if rate_hz and settings.get("watch", "level") == "level":
        low, high = _held_levels(trials, tried, recording, usual, said)
        sight = replace(sight, low=low, high=high)
    least = max(usual, noise / 2 / _STEP_SIZES[0])
    delays = partial(_delays_in_units, trials, least, size, block, whole_hold)
    slow = partial(_slow_sizes, trials, usual, size, rate_hz, block, hold)
    return Measured(size(noise), sight, delays, slow)


def _step_readings(settings: dict[str, Any]) -> int:
    """An alarm long after the longest sum has passed is the recording's own, not the step's."""
    readings = max(2 << len(settings["noise"]), _FIRST_RUNGS * settings["rung_readings"])
    return min(readings + 2 * settings.get("sure_block", 0) + settings["spike_readings"], _HORIZON)


def _step_delays(trials: Trials, least: float) -> Iterable[Delay]:
    sign = max((start.sign for start in trials.starts), default=1)
    for times in _STEP_SIZES:
        size = float(f"{times * least:.2g}")
        delays = [trials.delay(one, step, one.sign * size, trials.room) for one in trials.starts]
        yield _summed_up(sign * size, delays)


def _delays_in_units(
    trials: Trials, least: float, in_units: InUnits, block: int, hold: int
) -> list[Delay]:
    return [
        Delay(
            in_units(one.step),
            one.readings and block * max(one.readings, hold),
            one.found,
            block * max(one._longest, hold),
        )
        for one in _step_delays(trials, least)
    ]


def _slow_sizes(
    trials: Trials, guess: float, in_units: InUnits, rate_hz: float | None, block: int, hold: int
) -> dict[str, float]:
    """Return how far the level must move at an even pace in each time, to be told by its end."""
    lengths = {f"{amount(count)} readings": count // block for count in _SLOW_READINGS}
    if rate_hz:
        lengths = {words: round(seconds * rate_hz) for words, seconds in _SLOW_TIMES.items()}
    sizes = {}
    for words, length in lengths.items():
        starts = trials.with_room(length + hold) if length >= _LEAST_RAMP else []
        if size := trials.sure_size(ramp(length), guess, length + hold, starts):
            sizes[words] = in_units(size * (1 + _OVERLAP_MARGIN * length / trials.length))
    return sizes


def _held_levels(
    trials: Trials, settings: dict[str, Any], recording: Recording, guess: float, by_range: Sight
) -> tuple[float | None, float | None]:
    """Leap to a level and stay there. One that is crept to must also be past the range."""
    assert recording.day
    quiet, hour = recording.quiet, recording.day * HOUR_S / DAY_S
    length = math.floor(min(hour, max(len(quiet), _HORIZON))) + settings["hold_readings"]
    jitter = np.resize(np.diff(quiet) / 2**0.5, length)
    middle = float(np.median(quiet))
    levels: dict[int, float] = {}
    for sign, bound in (-1, by_range.low), (1, by_range.high):
        if hour < 1 or all(start.sign != sign for start in trials.starts):
            continue
        starts = [replace(start, sign=sign) for start in trials.starts[::_HELD_STARTS]]
        least = guess + float(np.quantile(sign * (quiet - middle), 0.95))
        if size := trials.sure_size(lambda _, size: middle + size + jitter, least, length, starts):
            levels[sign] = middle + sign * max(
                size, 0 if bound is None else sign * (bound - middle)
            )
    return levels.get(-1), levels.get(1)


def step_in_units(settings: dict[str, Any], result: Fit, size: float) -> float:
    if settings.get("watch") != "spread":
        return size
    levels = np.median(result.recording.quiet) + np.array([0, size])
    return float(np.diff(Spread(settings["block"], settings["least_spread"]).in_units(levels))[0])
