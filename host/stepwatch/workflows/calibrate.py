"""Calibrate one channel, and say honestly what came of it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from stepwatch.calibration.fit import Fit, fit
from stepwatch.calibration.sensitivity import Delay, smallest_step, trial_delays
from stepwatch.calibration.steps import allan_deviation
from stepwatch.calibration.target import choose_target, default_target
from stepwatch.channel import Channel, as_channel
from stepwatch.profile import ChannelProfile
from stepwatch.stages.calibrated import Calibrated
from stepwatch.text import amount, counted
from stepwatch.units import checked_rate, span

MOST_READINGS = 1_000_000
_FEW_READINGS = 1000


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
) -> Calibration:
    """Measure a quiet recording. The target is one false alarm a month unless another is given."""
    channel = as_channel(readings)
    rate_hz = checked_rate(rate_hz) or channel.rate_hz
    target = choose_target(false_alarms, arl, alpha, horizon, rate_hz) or default_target(rate_hz)
    wishes: dict[str, Any] = {"detector": detector, "window": window, "min_step": min_step}
    wishes |= {"direction": direction, "missing": [code for code in missing if np.isfinite(code)]}
    result = fit(channel.readings[:MOST_READINGS], target.arl, wishes, seed)
    noise = allan_deviation(result.quiet, 1) if result.wanders else float(result.quiet.std())
    smallest = smallest_step(result.settings)
    delays = trial_delays(result.settings, result.quiet, noise, seed)
    summary = [
        ("Recording", span(len(result.quiet) + 2 * result.settings["spike_readings"], rate_hz)),
        ("Noise", _noise_words(result, noise)),
        ("Target", target.words),
        ("Evidence", _evidence_words(result, target.arl, rate_hz)),
        ("Smallest step", f"about {amount(smallest)}"),
        *((f"Step of {amount(d.step)}", delay_words(d, rate_hz)) for d in delays),
        ("Faults", _fault_words(result.settings, rate_hz)),
    ]
    warnings = recording_warnings(result, channel)
    if len(result.quiet) < _FEW_READINGS:
        warnings.append(
            "so short a recording hides slow wander, and false alarms may be several times the "
            f"target: record at least {_FEW_READINGS:,} readings, and a whole day if you can"
        )
    if len(channel.readings) > MOST_READINGS:
        warnings.append(f"only the first {MOST_READINGS:,} rows were used")
    return Calibration(
        channel.name,
        result.settings,
        rate_hz,
        target.words,
        noise,
        smallest,
        delays,
        warnings,
        summary,
        result,
        channel,
    )


def recording_warnings(result: Fit, channel: Channel) -> list[str]:
    warnings = []
    if result.steps:
        largest = sorted(result.steps, key=lambda step: -abs(step.shift))[:5]
        places = [
            f"{amount(step.shift, signed=True)} at row {channel.row_of(step.before)}"
            + (f" ({time})" if (time := channel.time_of(step.before)) else "")
            for step in sorted(largest, key=lambda step: step.before)
        ]
        more = ", ..." if len(largest) < len(result.steps) else ""
        warnings.append(
            f"the recording is not quiet: it holds {counted(len(result.steps), 'step')}, "
            f"{', '.join(places)}{more}. Steps were left out of the noise; if such steps are "
            "normal for this sensor, set --min-step above them"
        )
    if result.stuck_row:
        row = channel.row_of(result.stuck_row - 1)
        warnings.append(f"the sensor sticks at row {row}; stuck readings were left out")
    return warnings


def delay_words(delay: Delay, rate_hz: float | None) -> str:
    if delay.readings is None or delay.found < 0.2:
        return "seldom found"
    words = f"found after about {span(max(1, delay.readings), rate_hz)}"
    return words if delay.found >= 0.95 else f"{words}, in {delay.found:.0%} of trials"


def _noise_words(result: Fit, noise: float) -> str:
    words = [f"{amount(noise)} (standard deviation)"]
    if result.wanders:
        words.append(f"the level wanders by about {amount(float(result.quiet.std()))}")
    elif allan_deviation(result.quiet, 1) < 0.8 * noise:
        words.append("each reading leans on the last")
    if result.resolution:
        words.append(f"readings move in steps of {amount(result.resolution)}")
    if result.spike_share > 0.002:
        words.append(f"{result.spike_share:.1%} of readings are spikes")
    return "; ".join(words)


def _evidence_words(result: Fit, arl: float, rate_hz: float | None) -> str:
    count = len(result.quiet)
    alarms = len(Calibrated(**result.settings).process(result.quiet))
    shown = count / (alarms + 2 * np.sqrt(alarms) + 3)  # about the 95% bound for a Poisson count
    words = f"the recording raises {counted(alarms, 'false alarm')}"
    if arl <= count / 3:
        return f"{words}, where the target allows {amount(count / arl)}"
    return (
        f"{words}, which proves no more than 1 in {span(shown, rate_hz)}. The target reaches "
        f"{amount(float(f'{arl / shown:.2g}'))} times further, "
        "and holds only while the noise stays as recorded"
    )


def _fault_words(settings: dict[str, Any], rate_hz: float | None) -> str:
    words = f"dead if nothing comes for {span(settings['dead_readings'], rate_hz)}"
    if stuck := settings["stuck_readings"]:
        words += f"; stuck if nothing moves for {span(stuck, rate_hz)}"
    return words
