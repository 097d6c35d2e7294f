"""Say beforehand what a recalibration would change."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from stepwatch.calibration.earlier import detector_settings, sure_step
from stepwatch.calibration.target import Target
from stepwatch.channel import Channel
from stepwatch.database.events import Event
from stepwatch.profile import ChannelProfile
from stepwatch.text import amount, counted
from stepwatch.units import DAY_S, duration
from stepwatch.workflows.calibrate import Calibration
from stepwatch.workflows.heed import Evidence, Trial

_MUCH_DEAFER = 2  # times the smallest step that runs now
_VERDICTS = {"true": "true", "false": "false", "unjudged": "with no verdict"}


@dataclass(frozen=True)
class Comparison:
    """One channel, as the board has it and as it would be."""

    name: str
    unit: str
    before: float | None  # the smallest step, if it is known
    after: float | None
    counts: Counter[str]

    def step_words(self) -> list[str]:
        sizes = self.before, self.after
        return [f"{amount(size)} {self.unit}".rstrip() if size else "not known" for size in sizes]

    def alarm_words(self) -> list[str]:
        """Return the alarms that the board raised, and those of them that would be kept."""
        return [
            ", ".join(
                f"{self.counts[verdict + ending]} {words}"
                for verdict, words in _VERDICTS.items()
                if self.counts[verdict]
            )
            or "none"
            for ending in ("", "_kept")
        ]

    def risks(self) -> Iterator[str]:
        if lost := self.counts["true"] - self.counts["true_kept"]:
            yield f"{self.name} would have missed {counted(lost, 'alarm')} that you marked true"
        if self.before and self.after and self.after > _MUCH_DEAFER * self.before:
            before, after = self.step_words()
            yield (
                f"{self.name} would be much deafer: it would miss steps under {after}, "
                f"and now sees those of {before}"
            )


def short_history(channel: Channel, target: Target) -> Iterator[str]:
    readings, rate_hz = len(channel.readings), channel.rate_hz or 1
    if readings < DAY_S * rate_hz < target.arl:
        yield (
            f"{channel.name}: {duration(readings / rate_hz)} of history is too little "
            f"for {target.words}: recalibrate after a day or more"
        )


def count(evidence: Evidence, trial: Trial, alarms: Sequence[Event]) -> Counter[str]:
    counts = Counter({"new": trial.others})
    for alarm in evidence.alarms:
        verdict = alarm.verdict or "unjudged"
        counts.update({verdict: 1, f"{verdict}_kept": alarm.id in trial.raised})
    counts["unseen"] = (
        sum(bool(alarm.verdict) for alarm in alarms) - counts["true"] - counts["false"]
    )
    return counts


def forecast(counts: Counter[str]) -> str:
    false, true, unjudged = counts["false"], counts["true"], counts["unjudged"]
    parts = [
        false and f"dropped {false - counts['false_kept']} of {counted(false, 'false alarm')}",
        true
        and f"kept {counts['true_kept']} of {counted(true, 'true one' if false else 'true alarm')}",
    ]
    rest = [
        unjudged
        and f"kept {counts['unjudged_kept']} of {counted(unjudged, 'alarm')} with no verdict",
        counts["new"] and f"raised {counted(counts['new'], 'alarm')} that the board did not",
    ]
    sentences = [
        f"{subject} would have {' and '.join(said)}."
        for subject, words in (("It", parts), ("It also" if any(parts) else "It", rest))
        if (said := [one for one in words if isinstance(one, str)])
    ] or ["It would have raised no alarm in this history."]
    if counts["true_kept"] < true:
        sentences.append("To hear of every step of some size, calibrate with --min-step.")
    if unseen := counts["unseen"]:
        sentences.append(f"{counted(unseen, 'verdict')} could not be used, for lack of readings.")
    return " ".join(sentences)


def changes(calibration: Calibration, earlier: ChannelProfile | None, unit: str) -> Iterator[str]:
    name, before = calibration.name, detector_settings(earlier) if earlier else {}
    for watch, settings in detector_settings(calibration).items():
        floor, old = settings["min_step"], before.get(watch, {})
        size = f"{amount(floor)} {unit}".rstrip()
        if watch == "spread" and floor:
            times = amount(math.exp(min(floor, 99)))
            yield f"{name}: its spread must change about {times} times over"
        elif sure_step(settings):
            yield f"{name}: every step of {size} raises an alarm, however often, and none smaller"
        elif floor:
            yield f"{name}: steps under about {size} raise no alarm"
        if old.get("cycle_readings") and not settings.get("cycle_readings"):
            yield f"{name}: a cycle that stops raises no alarm any more"
