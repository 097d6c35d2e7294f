"""Fit a detector for each thing that is to be watched on a channel."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from stepwatch.arrays import LARGEST_MEASURED, Floats, is_code, known
from stepwatch.calibration import features, meters, quirks, running
from stepwatch.calibration.fit import Fit, Settings, fit
from stepwatch.calibration.limits import check_limits, limit_settings
from stepwatch.calibration.on_off import fit_on_off
from stepwatch.calibration.recording import LEAST_READINGS
from stepwatch.channel import Channel
from stepwatch.errors import StepwatchError
from stepwatch.stages.features import build_feature
from stepwatch.text import amount
from stepwatch.units import DAY_S, duration
from ustepwatch._numbers import MOST_TIME
from ustepwatch.setup.settings import MOST_BLOCK, WATCHES

CHOICES = (*WATCHES, *running.SIDES, "none")
Fitter = Callable[[Channel, float, Settings, str], Fit]  # as `fit` is called


@dataclass(frozen=True)
class Wishes:
    """What the user asked of one channel."""

    watch: Sequence[str] = ("level",)
    above: float | None = None
    below: float | None = None
    hold_s: float | None = None
    fixed_scale: bool = False
    settings: Settings = field(default_factory=dict)  # to keep as they are
    block_s: float | None = None  # of the readings that are reduced to a mean and a spread

    def __post_init__(self) -> None:
        if not self.watch or not set(self.watch) <= set(CHOICES):
            raise StepwatchError(f"--watch must be one of {', '.join(CHOICES)}")
        if "none" in self.watch:
            self._check_limits_alone()
        if len(self.watch) > 1 and (alone := {"counter", "angle"} & set(self.watch)):
            raise StepwatchError(
                f"--watch {alone.pop()} goes with no other on one channel, since its readings "
                "leap or climb: say which channel each is for, as in --watch NAME=level"
            )
        check_limits(self.above, self.below, self.hold_s)
        has_more = self.above is not None or self.below is not None or self.settings.get("missing")
        if self.block_s is not None and (has_more or not set(self.watch) <= {"level", "spread"}):
            raise StepwatchError(
                "--block keeps only a mean and a spread: leave it out, or use it with --watch "
                "level and spread alone, and no --above, --below or --missing"
            )

    def _check_limits_alone(self) -> None:
        if len(set(self.watch)) > 1 or (self.above is None and self.below is None):
            raise StepwatchError(
                "--watch none leaves only the limits: give --above or --below, and no other --watch"
            )


@dataclass(frozen=True)
class Watch:
    settings: Settings
    fit: Fit | None = None  # of the feature; None for a limit or a switch


def fit_watches(channel: Channel, arl: float, wishes: Wishes, fit: Fitter = fit) -> list[Watch]:
    """The watches share the channel's false alarms equally. A limit has none to share."""
    hold = _hold_readings(wishes.hold_s, channel.rate_hz)
    missing = is_code(channel.readings, wishes.settings.get("missing", ()))
    channel = replace(channel, readings=np.where(missing, np.nan, channel.readings))
    kinds = [kind for kind in dict.fromkeys(wishes.watch) if kind != "none"]
    kinds = running.with_sides(kinds, channel.readings)
    leaks = _leak_watches(channel, arl, wishes, hold) if "counter" in kinds else []
    if leaks and not _asks_for_rate(wishes):
        kinds.remove("counter")
    arl *= len(kinds) + len(leaks)
    watches = [_fit_watch(channel, kind, arl, wishes, hold, fit) for kind in kinds]
    return watches + leaks + limit_watches(channel, wishes)


def limit_watches(channel: Channel, wishes: Wishes) -> list[Watch]:
    given = {"above": wishes.above, "below": wishes.below}
    sides = {side: limit for side, limit in given.items() if limit is not None}
    if not sides:
        return []
    if channel._is_on_off:  # a limit at a state itself would hardly ever be cleared
        states = {"above": 0, "below": 1}
        sides = {side: 0.5 if limit == states[side] else limit for side, limit in sides.items()}
    values, faults = known(channel.readings)[1], _faults(channel, wishes)
    hold = _hold_readings(wishes.hold_s, channel.rate_hz)
    return [
        Watch(limit_settings(values, side, limit, hold) | faults) for side, limit in sides.items()
    ]


def _fit_watch(
    channel: Channel, kind: str, arl: float, wishes: Wishes, hold: int, fit: Fitter
) -> Watch:
    values = known(channel.readings)[1]
    kept: Settings = wishes.settings | {"fixed_scale": bool(wishes.fixed_scale)}
    block = _block_readings(wishes.block_s, channel.rate_hz, len(values))
    if channel._is_on_off and kind == "level" and not (block or kept.get("min_step")):
        kept |= _faults(channel, wishes) | {"hold_readings": hold}
        return Watch(fit_on_off(channel, arl, kept))
    if (kind == "level" and not block) or len(values) < LEAST_READINGS:  # which fit refuses
        result = fit(channel, arl, kept | {"hold_readings": hold}, kind)
        return Watch(result.settings, result)
    if side := running.SIDES.get(kind):
        own = running.running_settings(values, side, arl, kept.get("direction", "both"), hold)
    else:
        step = kept.get("min_step", 0)
        own = features.feature_settings(kind, values, step, block, channel.rate_hz)
    recording = _feature_channel(features.whole_blocks(channel, block), own)
    block = own.get("block", 1)
    kept |= {"missing": (), "hold_readings": math.ceil(hold / block)}
    if kind == "spread" and kept.get("min_step", 0) > 0:
        kept["min_step"] = features.spread_step(recording.readings, kept["min_step"], own)
    spacing = running.spacing(len(values), len(recording.readings)) if side else block
    recording = replace(recording, rate_hz=channel.rate_hz and channel.rate_hz / spacing)
    result = fit(recording, max(arl / spacing, 50), kept, own["watch"])
    may_stick = own["watch"] in ("spread", "slope", "running") and not wishes.block_s
    guard = _faults(channel, wishes) | _rests(values, arl, channel.rate_hz, may_stick)
    return Watch(result.settings | own | guard, result)


def _asks_for_rate(wishes: Wishes) -> bool:
    """Tell wishes that only a watch on a counter's rate can grant, and not one for leaks."""
    asked = wishes.settings
    has_detector = asked.get("detector", "dyadic") != "dyadic"
    return bool(asked.get("min_step") or asked.get("direction") == "down" or has_detector)


def _leak_watches(channel: Channel, arl: float, wishes: Wishes, hold: int) -> list[Watch]:
    """Return one for a counter that is used in bursts."""
    if len(values := known(channel.readings)[1]) < LEAST_READINGS:
        return []
    total = {"watch": "counter"} | meters.total_settings(values, channel.rate_hz)
    gains = _feature_channel(channel, total).readings
    if not (leak := meters.leak_settings(gains, arl * (1 + _asks_for_rate(wishes)))):
        return []
    return [Watch(total | leak | {"hold_readings": hold} | _faults(channel, wishes))]


def _feature_channel(channel: Channel, settings: Settings) -> Channel:
    feature = build_feature(settings)
    assert feature
    met = channel.with_gaps()
    met = np.where(np.isfinite(met), met, np.nan).clip(-LARGEST_MEASURED, LARGEST_MEASURED)
    values, ends = feature.take(met)
    at = channel.clocks().searchsorted(ends, side="right") - 1
    return replace(
        channel,
        readings=values,
        _times=None if channel._times is None else channel._times[at],
        _rows=at + 1 if channel._rows is None else channel._rows[at],
        _gaps={},
    )


def _faults(channel: Channel, wishes: Wishes) -> Settings:
    dead = quirks.dead_readings(quirks.dropouts(channel.readings))
    return {"dead_readings": dead, "missing": list(wishes.settings.get("missing", ()))}


def _rests(values: Floats, arl: float, rate_hz: float | None, may_stick: bool) -> Settings:
    if not may_stick:  # a meter and a vane may stand still, and a block hides single readings
        return {"stuck_readings": 0, "rails": [], "rail_readings": 0, "rests": []}
    stuck = quirks.stuck_readings(values, quirks.coarse_resolution(values), arl, None)
    resting = quirks.on_rails(values, quirks.still_stretches(values))
    return {
        "stuck_readings": stuck,
        "rails": [float(values.min()), float(values.max())],
        "rail_readings": quirks.rail_readings(stuck, rate_hz and rate_hz * DAY_S),
        "rests": np.unique(values[resting]).tolist(),
    }


def _block_readings(block_s: float | None, rate_hz: float | None, count: int) -> int:
    if block_s is None:
        return 0
    if rate_hz is None:
        raise StepwatchError("--block needs the sample rate, and no times tell it: add --rate HZ")
    if not 3.5 <= block_s * rate_hz <= MOST_BLOCK:
        raise StepwatchError(
            f"--block must span 4 to {MOST_BLOCK:,} readings: at {amount(rate_hz)} Hz, give "
            f"{duration(4 / rate_hz)} to {duration(MOST_BLOCK / rate_hz)}"
        )
    block = round(block_s * rate_hz)
    if count < features.LEAST_BLOCKS * block:
        raise StepwatchError(
            f"--block needs at least {features.LEAST_BLOCKS} blocks: record longer, or shorten it"
        )
    return block


def _hold_readings(hold_s: float | None, rate_hz: float | None) -> int:
    if not hold_s:
        return 0
    if rate_hz is None:
        raise StepwatchError("--hold needs the sample rate, and no times tell it: add --rate HZ")
    if hold_s * rate_hz > MOST_TIME:
        raise StepwatchError(f"--hold may span {MOST_TIME:,} readings at most: shorten it")
    return round(hold_s * rate_hz)
