"""Calibrate one channel, and say honestly what came of it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from stepwatch.calibration import words
from stepwatch.calibration.features import suggestion
from stepwatch.calibration.fit import Fit
from stepwatch.calibration.sensitivity import Delay, Sight, measure_sight
from stepwatch.calibration.target import choose_target, default_target
from stepwatch.calibration.watches import Wishes, fit_watches
from stepwatch.channel import Channel, as_channel
from stepwatch.profile import ChannelProfile
from stepwatch.units import checked_rate, span
from stepwatch.workflows.detect import detect_all

MOST_READINGS = 1_000_000


@dataclass(frozen=True, eq=False)
class Calibration(ChannelProfile):
    """A channel's profile, with the evidence behind it. The figures are its first detector's."""

    noise: float
    smallest_step: float
    delays: list[Delay]
    warnings: list[str]
    _summary: list[tuple[str, str]]  # topics and sentences
    _fit: Fit | None  # None for a limit
    _channel: Channel


def calibrate(
    readings: Channel | ArrayLike,
    *,
    false_alarms: str | None = None,
    arl: float | None = None,
    alpha: float | None = None,
    horizon: float | None = None,
    rate_hz: float | None = None,
    detector: str = "dyadic",
    window: int = 256,
    min_step: float = 0,
    direction: str = "both",
    missing: Sequence[float] = (),
    seed: int = 0,
    fixed_scale: bool = False,
    watch: str | Sequence[str] = "level",
    above: float | None = None,
    below: float | None = None,
    hold_s: float | None = None,
) -> Calibration:
    """Measure ordinary life. The target is one false alarm a month unless another is given."""
    channel = as_channel(readings).at_rate(checked_rate(rate_hz))
    rate_hz = channel.rate_hz
    target = choose_target(false_alarms, arl, alpha, horizon, rate_hz) or default_target(rate_hz)
    kept: dict[str, Any] = {"detector": detector, "window": window, "min_step": min_step}
    kept |= {"direction": direction, "missing": [code for code in missing if np.isfinite(code)]}
    kinds = [watch] if isinstance(watch, str) else watch
    wishes = Wishes(kinds, above, below, hold_s, fixed_scale, kept)
    watches = fit_watches(channel.first(MOST_READINGS), target.arl, wishes, seed)
    first, *others = (watch.settings for watch in watches)
    profile = ChannelProfile(channel.name, first, rate_hz, target.words, also=others)

    findings = detect_all((channel, detector) for detector in profile.detectors())
    alarm_rows = [finding.row for finding in findings if finding.event == "alarm"]
    faults = sum(finding.event == "fault" for finding in findings)
    known = channel.readings[np.isfinite(channel.readings)]
    summary = [
        ("Recording", span(min(len(known), MOST_READINGS), rate_hz)),
        ("Target", target.words),
        ("Evidence", words.evidence_words(alarm_rows, faults, len(known), target.arl, rate_hz)),
    ]
    warnings = []
    sights = [measure_sight(one.fit, one.settings, seed) if one.fit else None for one in watches]
    for one, sight in zip(watches, sights, strict=True):
        topics = words.watch_topics(one, sight, rate_hz, min_step, len(watches) > 1)
        summary += [topic for topic in topics if topic not in summary]
        warnings += words.recording_warnings(one) + words.length_warnings(one)
    summary.append(("Faults", words.fault_words(watches[0], rate_hz)))
    if "level" in kinds and (advice := suggestion(channel.readings)):
        warnings.insert(0, advice)
    if len(channel.readings) > MOST_READINGS:
        warnings.append(f"only the first {MOST_READINGS:,} rows were used")
    sight = sights[0] or Sight(0, 0, [])
    return Calibration(
        **vars(profile),
        noise=sight.noise,
        smallest_step=sight.smallest_step,
        delays=sight.delays,
        warnings=list(dict.fromkeys(warnings)),
        _summary=summary,
        _fit=watches[0].fit,
        _channel=channel,
    )
