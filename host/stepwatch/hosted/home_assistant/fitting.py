"""From a sensor's history to its profile."""

from collections.abc import Callable
from dataclasses import replace
from itertools import zip_longest

import numpy as np

from stepwatch.arrays import Floats
from stepwatch.calibration.earlier import earlier_target
from stepwatch.calibration.fit import Settings
from stepwatch.calibration.target import one_in
from stepwatch.calibration.watches import Wishes, fit_watches
from stepwatch.channel import Channel
from stepwatch.errors import TooLittleError
from stepwatch.hosted.home_assistant.history import History
from stepwatch.hosted.sensors import Sensor
from stepwatch.logs.sampling.held_rows import shortest
from stepwatch.profile import ChannelProfile
from stepwatch.units import DAY_S, HOUR_S, span

_SHARE = ", its share of the house's"
_SAME_SHARE = 1.25  # times, so that one more sensor does not calibrate them all again
_MOST_CAUTION = 5  # times its share, where its history is too short to have shown rare days
_MINUTE_S = 60
_SLOWEST_S = 600  # since one that reports on change speaks sooner in a failure
_LEAST_HISTORY_S = DAY_S
_UNKNOWN_S = 3 * HOUR_S  # after a restart, a slow sensor is `unknown` until it next reports

Share = Callable[[float], float]  # a sensor's readings between false alarms, for its rate


def needs_fit(profile: ChannelProfile | None, share: Share) -> bool:
    """One that its owner made is left alone."""
    if not profile:
        return True
    if not (profile.target.endswith(_SHARE) and profile.rate_hz):
        return False
    ratio = earlier_target(profile)["arl"] / share(profile.rate_hz)
    return not 1 / _SAME_SHARE < ratio < _SAME_SHARE


def fit_history(history: History, sensor: Sensor, share: Share) -> ChannelProfile:
    """Raise StepwatchError where the sensor had better learn."""
    times = history.times[np.isfinite(history.values)]
    if not len(times) or history.end - times[0] < _LEAST_HISTORY_S:
        raise TooLittleError("it has under a day of history")
    is_switch = sensor.kind == "switch"
    period_s = _MINUTE_S if is_switch else _period_s(history)
    rate_hz, clock = 1 / period_s, np.arange(history.end, times[0], -period_s)[::-1]
    held = history.values[history.times.searchsorted(clock, side="right") - 1]
    recent = Channel(sensor.name, held, rate_hz, clock, "utc", _is_on_off=is_switch)
    target, wishes = one_in(share(rate_hz)), Wishes(["level" if is_switch else sensor.kind])
    caution = target.arl / (history.days() * DAY_S * rate_hz)
    arl = target.arl * min(max(caution, 1), _MOST_CAUTION)
    settings, *also = (watch.settings for watch in fit_watches(recent, arl, wishes))
    if len(history.hours) * HOUR_S >= _LEAST_HISTORY_S:
        earlier = np.arange(clock[0] - period_s, history.hours[0, 0], -period_s)[::-1]
        readings = np.append(_through_extremes(history.hours, earlier), held)
        whole = replace(recent, readings=readings, _times=np.append(earlier, clock))
        settings = _with_experience(settings, fit_watches(whole, arl, wishes)[0].settings)
    for one in (settings, *also):
        one["dead_readings"] = max(one.get("dead_readings", 0), round(_UNKNOWN_S * rate_hz))
    words = f"1 false alarm in {span(target.arl, rate_hz)}{_SHARE}"
    return ChannelProfile(sensor.key, settings, rate_hz, words, also=also)


def _period_s(history: History) -> int:
    """Return the whole minutes between its readings, going by the changes that come soonest."""
    is_change = np.abs(np.diff(history.values)) > 0
    waits = np.diff(history.times[1:][is_change])
    waits = waits[waits > 0]
    period_s = min(shortest(waits), _SLOWEST_S) if len(waits) else _SLOWEST_S
    return max(1, round(period_s / _MINUTE_S)) * _MINUTE_S


def _through_extremes(hours: Floats, clock: Floats) -> Floats:
    """Return readings that reach each hour's least and greatest.

    By its means, a cycling freezer would seem to stay for hours at a level that it only passes.
    """
    starts, lows, means, highs = hours.T
    is_rising = np.gradient(means) >= 0
    extremes = np.where(is_rising, [lows, highs], [highs, lows]).T.ravel()
    times = np.add.outer(starts, [HOUR_S / 4, 3 * HOUR_S / 4]).ravel()
    readings = np.interp(clock, times, extremes)
    is_recorded = clock - starts[starts.searchsorted(clock, side="right") - 1] < HOUR_S
    return np.where(is_recorded, readings, np.nan)


def _with_experience(recent: Settings, whole: Settings) -> Settings:
    """Hours tell how far a sensor goes, but are too smooth to tell its noise or its cycle."""
    peaks = zip_longest(recent.get("rungs", ()), whole.get("rungs", ()), fillvalue=0)
    ranges = {name: value for name, value in whole.items() if name.startswith("range_")}
    return recent | ranges | {"rungs": list(map(max, peaks)), "experience": whole["experience"]}
