"""Calibrate a channel so that it heeds a person's verdicts on its alarms.

Only false alarms are left in the recording. That alone seldom silences a rare step, so the profile
is then dulled just enough for each of them, unless a true one would go.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from stepwatch.arrays import Floats, Ints
from stepwatch.calibration.earlier import detector_settings
from stepwatch.calibration.rungs import duller_rungs
from stepwatch.calibration.stays import duller_range
from stepwatch.channel import Channel
from stepwatch.database.events import OF_A_LEVEL, Event
from stepwatch.database.series import timed_channel
from stepwatch.finding import Finding
from stepwatch.profile import ChannelProfile
from stepwatch.workflows.calibrate import Calibration, calibrate
from stepwatch.workflows.detect import detect_all

_SLACK = 30  # readings by which two detectors may differ on one change
_MARGINS = (1.3, 1.1, 2)  # of a false alarm's size: the next of its sort may be a little larger
_MOST_REPLAYS = 30
_OF_A_CYCLE = ("cycle", "pace")
_MEASURED = ("Evidence", "Smallest step", "Held for", "Step of", "Slow change")


@dataclass(frozen=True)
class Trial:
    calibration: Calibration
    raised: dict[str, Finding]  # by the id of the stored alarm that each one repeats
    others: int  # alarms that the board did not raise


@dataclass(frozen=True)
class Evidence:
    channel: Channel
    alarms: Sequence[Event]
    changes: Ints  # each alarm's, as an index of the channel
    ends: Ints
    compared: Sequence[Finding] = ()  # the alarms of the channel's new comparison

    @classmethod
    def of(cls, channel: Channel, alarms: Sequence[Event]) -> "Evidence":
        """Keep the alarms whose readings are there, on both sides."""
        times, period = channel._times, 1 / (channel.rate_hz or 1)
        assert times is not None
        kept = []
        for alarm in alarms:
            change, end = times.searchsorted([alarm.change_seconds(), alarm.seconds()])
            is_inside = change >= _SLACK and end < len(times)
            if is_inside and times[end] - times[end - 1] < 3 * period + 1:
                kept.append((alarm, change, end))
        places = np.array([place for _, *place in kept], dtype=int).reshape(-1, 2)
        return cls(channel, [alarm for alarm, *_ in kept], places[:, 0], places[:, 1])

    def judged(self, verdict: str) -> list[Event]:
        return [alarm for alarm in self.alarms if alarm.verdict == verdict]

    def kept(self, trial: Trial, verdict: str) -> set[str]:
        return {alarm.id for alarm in self.judged(verdict)} & trial.raised.keys()

    def replay(self, calibration: Calibration) -> Trial:
        findings = detect_all((self.channel, one) for one in calibration.detectors())
        raised, others = dict[str, Finding](), 0
        slack = _SLACK + 3 * (self.ends - self.changes)
        rises = np.array([(alarm.shift or 0) > 0 for alarm in self.alarms], dtype=bool)
        for finding in (*findings, *self.compared):
            if finding.change_row is None or finding.kind == "limit":
                continue
            near = (finding.row > self.changes - slack) & (finding.change_row <= self.ends + slack)
            near &= (rises == ((finding.shift or 0) > 0)) | (finding.kind in _OF_A_CYCLE)
            if near.any():
                nearest = np.where(near, abs(self.changes - finding.change_row), np.inf).argmin()
                raised.setdefault(self.alarms[int(nearest)].id, finding)
            others += not near.any()
        return Trial(calibration, raised, others)

    def ordinary_life(self) -> Channel:
        """Cut out each alarm that is not false: until the level is back, or else only the step."""
        readings, times = self.channel.readings, self.channel._times
        assert times is not None
        keep = np.ones(len(readings), dtype=bool)
        for alarm, change, end in zip(self.alarms, self.changes, self.ends, strict=True):
            if alarm.verdict != "false":
                end += max(_SLACK, end - change)
                if (
                    alarm.kind in OF_A_LEVEL
                    and alarm.before is not None
                    and alarm.after is not None
                ):
                    later = readings[end : end + len(readings) // 4]
                    end += np.argmax(
                        np.append(abs(later - alarm.before) < abs(later - alarm.after), 0)
                    )
                keep[max(0, change - _SLACK // 2) : end + _SLACK // 2] = False
        return timed_channel(
            self.channel.name, times[keep], readings[keep], self.channel.rate_hz or 1
        )


def heed(evidence: Evidence, wishes: dict[str, Any], earlier: ChannelProfile | None) -> Trial:
    life = evidence.ordinary_life()
    fresh = calibrate(life, **wishes)
    trial = evidence.replay(_with_earlier_floors(fresh, earlier) if earlier else fresh)
    for calibration in _keener(evidence, trial, fresh, life, wishes):
        other = evidence.replay(calibration)
        if evidence.kept(other, "true") > evidence.kept(trial, "true"):
            trial = other
    replays = 0
    falses = sorted(evidence.judged("false"), key=_size, reverse=True)
    for alarm, margin in product(falses, _MARGINS):
        finding = trial.raised.get(alarm.id)
        if finding and replays < _MOST_REPLAYS and not _is_hopeless(evidence, trial, finding):
            replays += 1
            other = evidence.replay(_dulled(trial.calibration, evidence.channel, finding, margin))
            again = other.raised.get(alarm.id)  # another stage may see it now, and goes next
            is_harmless = evidence.kept(other, "true") >= evidence.kept(trial, "true")
            if is_harmless and not (again and again.kind == finding.kind):
                trial = other
    return trial


def _keener(
    evidence: Evidence, trial: Trial, fresh: Calibration, life: Channel, wishes: dict[str, Any]
) -> Iterator[Calibration]:
    """Yield calibrations that may find the true alarms that `trial` misses."""
    missed = [alarm for alarm in evidence.judged("true") if alarm.id not in trial.raised]
    if missed and trial.calibration is not fresh:
        yield fresh
    sizes = [_size(alarm) for alarm in missed if alarm.kind == "level" and _size(alarm)]
    if sizes:
        wishes = wishes | {"min_step": float(f"{0.7 * min(sizes):.3g}")}
        yield calibrate(life, **wishes)


def _with_earlier_floors(calibration: Calibration, earlier: ChannelProfile) -> Calibration:
    """What verdicts have silenced stays so when their readings are gone."""
    for watch, settings in detector_settings(earlier).items():
        now = detector_settings(calibration).get(watch)
        if now and settings.get("min_step", 0) > now["min_step"]:
            calibration = _changed(calibration, watch, min_step=settings["min_step"])
    return calibration


def _is_hopeless(evidence: Evidence, trial: Trial, false: Finding) -> bool:
    trues = [trial.raised[name] for name in evidence.kept(trial, "true")]
    return false.kind == "level" and any(
        true.kind == "level" and _size(true) < _size(false) for true in trues
    )


def _dulled(
    calibration: Calibration, channel: Channel, finding: Finding, margin: float
) -> Calibration:
    watch = "level" if finding.kind in (*OF_A_LEVEL, *_OF_A_CYCLE) else finding.kind or "level"
    if not (settings := detector_settings(calibration).get(watch)):  # a leak
        return calibration
    before, after = finding.before or 0, finding.after or 0
    if finding.kind in _OF_A_CYCLE:
        return _changed(calibration, watch, cycle_readings=0)
    size = _size(finding)
    if finding.kind == "stay":
        return _changed(calibration, watch, **duller_range(settings, _stay(channel, finding)))
    if finding.kind == "range":
        return _changed(calibration, watch, rungs=duller_rungs(settings, margin * size))
    if watch == "spread":
        sides = [math.log1p((side / settings["least_spread"]) ** 2) / 2 for side in (before, after)]
        size = abs(sides[1] - sides[0])
    floor = max(settings["min_step"], float(f"{margin * size:.3g}"))
    return _changed(calibration, watch, min_step=floor)


def _stay(channel: Channel, finding: Finding) -> Floats:
    """Return its readings, until they are back at the usual level."""
    readings = channel.readings[(finding.change_row or 1) - 1 :]
    is_back = (readings - (finding.before or 0)) * (finding.shift or 0) < 0
    is_back[: finding.row - (finding.change_row or 1)] = False
    return readings[: int(np.append(is_back, True).argmax())]


def _changed(calibration: Calibration, watch: str, **changes: Any) -> Calibration:
    old = detector_settings(calibration)[watch]
    first, *also = (
        one | changes if one is old else one for one in (calibration.settings, *calibration.also)
    )
    sum_up = partial(_unmeasured, calibration)
    row = *calibration._row[:2], "-", "-", "-"
    return replace(calibration, settings=first, also=also, _sum_up=sum_up, _row=row)


def _unmeasured(calibration: Calibration) -> list[tuple[str, str]]:
    """What was measured of the keener profile no longer holds."""
    return [row for row in calibration._summary if not row[0].startswith(_MEASURED)]


def _size(alarm: Event | Finding) -> float:
    if alarm.before is None or alarm.after is None:
        return abs(alarm.shift or 0)
    move = alarm.after - alarm.before
    return max(
        abs((move + 180) % 360 - 180 if alarm.kind == "angle" else move), abs(alarm.shift or 0)
    )
