"""Calibrate one channel, and say honestly what came of it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from stepwatch.calibration import words
from stepwatch.calibration.fit import Fit, fit
from stepwatch.calibration.sensitivity import Delay, smallest_step, trial_delays
from stepwatch.calibration.steps import allan_deviation
from stepwatch.calibration.target import choose_target, default_target
from stepwatch.channel import Channel, as_channel
from stepwatch.profile import ChannelProfile
from stepwatch.text import amount
from stepwatch.units import checked_rate, span
from stepwatch.workflows.detect import detect

MOST_READINGS = 1_000_000


@dataclass(frozen=True, eq=False)
class Calibration(ChannelProfile):
    """A channel's profile, with the evidence behind it."""

    noise: float
    smallest_step: float
    delays: list[Delay]
    warnings: list[str]
    _summary: list[tuple[str, str]]  # topics and sentences
    _fit: Fit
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
) -> Calibration:
    """Measure ordinary life. The target is one false alarm a month unless another is given."""
    channel = as_channel(readings)
    rate_hz = checked_rate(rate_hz) or channel.rate_hz
    target = choose_target(false_alarms, arl, alpha, horizon, rate_hz) or default_target(rate_hz)
    wishes: dict[str, Any] = {"detector": detector, "window": window, "min_step": min_step}
    wishes |= {"direction": direction, "missing": [code for code in missing if np.isfinite(code)]}
    recording = replace(channel.first(MOST_READINGS), rate_hz=rate_hz)
    result = fit(recording, target.arl, wishes, seed, fixed_scale=fixed_scale)
    noise = allan_deviation(result.quiet, 1) if result.wanders else float(result.quiet.std())
    smallest = smallest_step(result.settings)
    delays = trial_delays(result.settings, result.quiet, noise, seed)
    profile = ChannelProfile(channel.name, result.settings, rate_hz, target.words)
    findings = detect(channel, profile.detector())
    alarm_rows = [finding.row for finding in findings if finding.event == "alarm"]
    faults = sum(finding.event == "fault" for finding in findings)
    count = int(np.isfinite(channel.readings).sum())
    topics = [
        ("Recording", span(min(count, MOST_READINGS), rate_hz)),
        ("Noise", words.noise_words(result, noise)),
        ("Cycle", words.cycle_words(result, rate_hz)),
        ("Target", target.words),
        ("Evidence", words.evidence_words(alarm_rows, faults, count, target.arl, rate_hz)),
        ("Learning", words.learning_words(result.settings, rate_hz)),
        ("Frequent events", words.recurring_words(result.settings)),
        ("Smallest step", f"about {amount(smallest)}"),
        *((f"Step of {amount(d.step)}", words.delay_words(d, rate_hz)) for d in delays),
        ("Slow change", words.band_words(result.settings, rate_hz)),
        ("Faults", words.fault_words(result, rate_hz)),
    ]
    warnings = words.recording_warnings(result, channel) + words.length_warnings(result, rate_hz)
    if len(channel.readings) > MOST_READINGS:
        warnings.append(f"only the first {MOST_READINGS:,} rows were used")
    return Calibration(
        **vars(profile),
        noise=noise,
        smallest_step=smallest,
        delays=delays,
        warnings=warnings,
        _summary=[(topic, sentence) for topic, sentence in topics if sentence],
        _fit=result,
        _channel=channel,
    )
