"""Gather what a calibration tells its user: topics with their sentences, and warnings."""

from collections.abc import Sequence

import numpy as np

from stepwatch.arrays import Floats
from stepwatch.calibration import words
from stepwatch.calibration.bare import line, steady_recipe, tried_delay
from stepwatch.calibration.features import suggestion
from stepwatch.calibration.running import running_advice, running_warnings
from stepwatch.calibration.sensitivity import Measured
from stepwatch.calibration.target import Target
from stepwatch.calibration.watches import Watch
from stepwatch.channel import Channel
from stepwatch.profile import ChannelProfile
from stepwatch.text import amount
from stepwatch.units import span

ROW_HEADER = ("watching", "noise", "smallest step", "at worst", "alarms in replay")


def topics(
    channel: Channel,
    used: int,
    target: Target,
    seen: Sequence[tuple[Watch, Measured | None]],
    alarm_rows: list[int],
    faults: int,
    min_step: float,
) -> list[tuple[str, str]]:
    """`alarm_rows` and `faults` are what the new profile makes of its own recording."""
    rate_hz, known = channel.rate_hz, int(np.isfinite(channel.readings).sum())
    found = [
        ("Recording", span(min(known, used), rate_hz)),
        ("Target", target.words),
        ("Evidence", words.evidence_words(alarm_rows, faults, known, target.arl, rate_hz)),
    ]
    for watch, measured in seen:
        own = words.watch_topics(watch, measured, rate_hz, min_step, len(seen) > 1)
        found += [topic for topic in own if topic not in found]
    found.append(("Faults", words.fault_words(seen[0][0], rate_hz)))
    return found + (_alone_topics(*seen[0], rate_hz) if len(seen) == 1 else [])


def _alone_topics(
    watch: Watch, measured: Measured | None, rate_hz: float | None
) -> list[tuple[str, str]]:
    if not (watch.fit and measured and (recipe := steady_recipe(watch.fit, watch.settings))):
        return []
    delay = tried_delay(recipe, watch.fit.recording.values, measured.delays[1].step)
    promise = (
        "keeps the target while the sensor stays this steady: it follows no drift, ignores no "
        f"spike and tells no fault. A step of {amount(delay.step)} is "
        + words.delay_words(delay, rate_hz)
    )
    return [("With no profile", line(recipe)), ("", promise)]


def row(profile: ChannelProfile, measured: Measured, alarms: int) -> tuple[str, ...]:
    """Return the cells under ROW_HEADER. The sizes are those of the first watch."""
    sizes = measured.noise, measured.sight.step, measured.sight.worst_step
    watched = ", ".join(one._subject().removeprefix(", ") or "level" for one in profile.detectors())
    return watched, *(amount(size) if size else "-" for size in sizes), str(alarms)


def warnings(
    channel: Channel, used: int, seen: Sequence[tuple[Watch, Measured | None]], is_level: bool
) -> words.Warnings:
    advice = suggestion(channel.readings) if is_level else None
    found = {advice: "! wrong --watch"} if advice else {}
    watches = [watch for watch, _ in seen]
    found |= _machine_warnings(channel.readings[:used], watches, is_level and not advice)
    has_limit = any(not watch.fit for watch, _ in seen)
    for watch, measured in seen:
        found |= words.recording_warnings(watch) | words.length_warnings(watch)
        found |= {} if has_limit else words.sight_warnings(watch, measured)
        found |= words.limit_warnings(watch, channel)
    if len(channel.readings) > used:
        found[f"only the first {used:,} rows were used"] = "part used"
    return found


def _machine_warnings(readings: Floats, watches: Sequence[Watch], is_level: bool) -> words.Warnings:
    if sides := sum(watch.settings.get("watch") == "running" for watch in watches):
        return running_warnings(readings, sides)
    # Whoever gives a --min-step wants to hear of the switching itself.
    is_open = is_level and not watches[0].settings.get("min_step")
    advice = running_advice(readings) if is_open else None
    return {advice: "try --watch running"} if advice else {}
