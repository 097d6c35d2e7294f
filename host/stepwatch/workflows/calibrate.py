"""Calibrate one channel, and say honestly what came of it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from stepwatch.calibration import summary
from stepwatch.calibration.fit import Fit, fit
from stepwatch.calibration.sensitivity import Delay, Measured, measure
from stepwatch.calibration.target import choose_target, default_target
from stepwatch.calibration.watches import Wishes, fit_watches
from stepwatch.channel import Channel, as_channel
from stepwatch.profile import ChannelProfile
from stepwatch.units import checked_rate
from stepwatch.workflows.detect import detect_all

MOST_READINGS = 1_000_000


@dataclass(frozen=True, eq=False)
class Calibration(ChannelProfile):
    """A channel's profile, with the evidence behind it. The figures are its first detector's."""

    noise: float
    smallest_step: float
    warnings: list[str]
    _marks: dict[str, str]  # each warning in a word or two
    _row: tuple[str, ...]  # for a table of many channels
    _measured: Measured = field(repr=False)
    _sum_up: Callable[[], list[tuple[str, str]]] = field(repr=False)
    _fit: Fit | None  # None for a limit
    _channel: Channel

    @property
    def delays(self) -> list[Delay]:
        return self._measured.delays

    @cached_property
    def _summary(self) -> list[tuple[str, str]]:
        """Topics and sentences."""
        return self._sum_up()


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
    block_s: float | None = None,
    _shares: int = 1,  # of the false alarms, where a comparison has the others
) -> Calibration:
    """Measure ordinary life. The target is one false alarm a month unless another is given."""
    channel = as_channel(readings).at_rate(checked_rate(rate_hz))
    rate_hz = channel.rate_hz
    target = choose_target(false_alarms, arl, alpha, horizon, rate_hz) or default_target(rate_hz)
    kept: dict[str, Any] = {"detector": detector, "window": window, "min_step": min_step}
    kept |= {"direction": direction, "missing": [code for code in missing if np.isfinite(code)]}
    kinds = [watch] if isinstance(watch, str) else watch
    wishes = Wishes(kinds, above, below, hold_s, fixed_scale, kept, block_s=block_s)
    recording, fitter = channel.first(MOST_READINGS), partial(fit, seed=seed)
    watches = fit_watches(recording, _shares * target.arl, wishes, fitter)
    first, *others = (watch.settings for watch in watches)
    profile = ChannelProfile(channel.name, first, rate_hz, target.words, also=others)

    findings = detect_all((channel, detector) for detector in profile.detectors())
    alarm_rows = [finding.row for finding in findings if finding.event == "alarm"]
    faults = sum(finding.event == "fault" for finding in findings)
    seen = [(one, measure(one.fit, one.settings, seed) if one.fit else None) for one in watches]
    measured = seen[0][1] or Measured()
    marks = summary.warnings(channel, MOST_READINGS, seen, "level" in kinds)
    return Calibration(
        **vars(profile),
        noise=measured.noise,
        smallest_step=measured.sight.step or 0,
        warnings=list(marks),
        _marks=marks,
        _row=summary.row(profile, measured, len(alarm_rows)),
        _measured=measured,
        _sum_up=partial(
            summary.topics, channel, MOST_READINGS, target, seen, alarm_rows, faults, min_step
        ),
        _fit=watches[0].fit,
        _channel=channel,
    )
