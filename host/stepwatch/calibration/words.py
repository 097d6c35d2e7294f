"""What a calibration found, in a sensor's words."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from stepwatch.calibration.fit import Fit
from stepwatch.calibration.sensitivity import (
    Delay,
    Sight,
    first_limits,
    smallest_sure_step,
    step_in_units,
)
from stepwatch.calibration.steps import allan_deviation
from stepwatch.calibration.watches import Watch
from stepwatch.channel import for_people
from stepwatch.stages.band import STAY_BLOCKS
from stepwatch.stages.features import build_feature
from stepwatch.text import amount, counted, levels
from stepwatch.units import DAY_S, span
from ustepwatch._settings import BAND_BLOCKS, checked
from ustepwatch.stages.limit import checked_limit

_FEW_READINGS = 1000
_ENOUGH_DAYS = 7  # for a sensor that moves all day


def watch_topics(
    watch: Watch,
    sight: Sight | None,
    rate_hz: float | None,
    min_step: float,
    is_one_of_several: bool,
) -> list[tuple[str, str]]:
    settings, result = watch.settings, watch.fit
    if not (result and sight and watch.recording):
        return [("Watching", limit_words(settings, rate_hz))]
    kind, block = settings.get("watch", "level"), settings.get("block", 1)
    hold = block * settings.get("hold_readings", 0)
    is_level = kind == "level" and block == 1
    topics = [
        ("Watching", (is_one_of_several or not is_level) and _watch_words(settings, result)),
        ("Noise", kind != "spread" and noise_words(result, sight.noise)),
        ("Cycle", kind != "spread" and cycle_words(result, rate_hz)),
        ("Learning", learning_words(result.settings, block, rate_hz)),
        ("Frequent events", recurring_words(result.settings, min_step)),
        ("Hold", hold and f"a new level counts once it has lasted {span(hold, rate_hz)}"),
        ("Smallest step", f"about {amount(sight.smallest_step)}"),
        *((f"Step of {amount(d.step)}", delay_words(d, rate_hz)) for d in sight.delays),
        ("Slow change", "band" in settings and band_words(settings, rate_hz)),
    ]
    return [(topic, sentence) for topic, sentence in topics if isinstance(sentence, str)]


def _watch_words(settings: dict[str, Any], result: Fit) -> str:
    feature = build_feature(settings)
    usual = amount(float(feature.in_units(np.array(np.median(result.quiet))))) if feature else ""
    return {
        "level": f"its mean over {settings.get('block')} readings" if feature else "its level",
        "spread": f"its standard deviation over {settings.get('block')} readings, usually {usual}",
        "counter": f"its rate, usually {usual} a reading",
        "angle": "its direction, in degrees",
    }[settings.get("watch", "level")]


def limit_words(settings: dict[str, Any], rate_hz: float | None) -> str:
    settings = checked_limit(settings)
    time = span(max(2, settings["hold_readings"]) * settings["block"], rate_hz)
    if settings["watch"] == "counter":
        return (
            f"for a leak, since it is used in bursts: an alarm if it flows for {time} without "
            f"resting for {span(settings['block'], rate_hz)}. To hear of each use, give --min-step"
        )
    side = "above" if settings["below"] is None else "below"
    back = f"{amount(settings['hysteresis'])} or more" if settings["hysteresis"] else "clearly"
    return f"for {time} {side} {settings[side]:g}; it is cleared once {back} back"


def noise_words(result: Fit, noise: float) -> str:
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


def cycle_words(result: Fit, rate_hz: float | None) -> str | None:
    if not (period := result.period):
        return None
    name = "a daily cycle" if period.is_daily else f"a cycle of {span(period.readings, rate_hz)}"
    words = f"{name}, which swings by about {amount(period.swing)}"
    if "cycle_readings" in result.settings:
        return f"{words}. If it stops for three periods, that is an alarm"
    return f"{words}. Its stopping is no alarm, since it pauses, or is too faint"


def evidence_words(
    alarm_rows: Sequence[int], faults: int, count: int, arl: float, rate_hz: float | None
) -> str:
    """Say what `detect` finds in the `count` readings of the recording itself."""
    alarms = len(alarm_rows)
    words = f"replayed, the recording raises {counted(alarms, 'alarm')}"
    if alarms:
        rows = ", ".join(map(str, alarm_rows[:5])) + ", ..." * (alarms > 5)
        words += f" (at row{'s' * (alarms > 1)} {rows})"
    if faults:
        words += f" and {counted(faults, 'fault')}"
    if arl <= count / 3:
        return f"{words}, where the target allows {amount(count / arl)} false ones"
    if alarms:
        return f"{words}. The target holds only if such alarms are real events"
    shown = count / 3  # the 95% bound for a Poisson count of none
    return (
        f"{words}, which proves no more than 1 in {span(shown, rate_hz)}. The target reaches "
        f"{amount(float(f'{arl / shown:.2g}'))} times further"
    )


def recurring_words(settings: dict[str, Any], step: float) -> str:
    if not step:
        if "learn_readings" not in settings:
            return "what recurs in the recording is normal, and anything larger is reported"
        return (
            "are learnt as normal. To hear of a door or a shower however often it comes, "
            "give its size as --min-step"
        )
    if not first_limits(settings).sure.any():
        return f"a step of {amount(step)} is too small to promise, so they are learnt as normal"
    return f"every step of {amount(step)} or more is reported, however often it comes"


def band_words(settings: dict[str, Any], rate_hz: float | None) -> str:
    settings = checked(settings)
    (low, high), block = settings["band"], settings["band_readings"]
    room = max(settings["min_step"], high - low)
    ends, feature = np.array([low - room, high + room]), build_feature(settings)
    under, over = levels(*(feature.in_units(ends) if feature else ends).tolist())
    sides = {"down": f"under {under}", "up": f"over {over}"}
    where = sides.get(settings["direction"]) or " or ".join(sides.values())
    time = span(STAY_BLOCKS * block * settings["block"], rate_hz)
    youth = ", or further out on its first day" * (settings["experience"] < BAND_BLOCKS * block)
    return f"an alarm if it stays {where} for {time}{youth}"


def learning_words(settings: dict[str, Any], block: int, rate_hz: float | None) -> str:
    if "learn_readings" not in settings:
        return "off: the target holds only while the sensor is no livelier than recorded"
    lesson = settings["learn_readings"]
    words = f"the board goes on learning, and remembers about {span(10 * lesson * block, rate_hz)}"
    if rate_hz and settings["experience"] < 0.9 * lesson:
        words += ". If the sensor follows the day, expect false alarms in its first days"
    return words


def fault_words(watch: Watch, rate_hz: float | None) -> str:
    settings, result = watch.settings, watch.fit
    words = f"dead if nothing comes for {span(settings['dead_readings'], rate_hz)}"
    if stuck := settings.get("stuck_readings"):
        words += f"; stuck if nothing moves for {span(stuck, rate_hz)}"
        if result and result.rests and "watch" not in settings:
            words += f", except at {' or '.join(f'{rest:g}' for rest in result.rests)}"
    return words


def delay_words(delay: Delay, rate_hz: float | None) -> str:
    if delay.readings is None or delay.found < 0.2:
        return "seldom found"
    words = f"found after about {span(max(1, delay.readings), rate_hz)}"
    return words if delay.found >= 0.95 else f"{words}, in {delay.found:.0%} of trials"


def recording_warnings(watch: Watch) -> list[str]:
    if not ((result := watch.fit) and (channel := watch.recording)):
        return []
    size = partial(step_in_units, watch.settings, result)
    warnings = []
    if result.steps:
        largest = sorted(result.steps, key=lambda step: -abs(step.shift))[:5]
        places = [
            f"{amount(size(step.shift), signed=True)} at row {channel.row_of(step.before)}"
            + (f" ({for_people(time)})" if (time := channel.time_of(step.before)) else "")
            for step in sorted(largest, key=lambda step: step.before)
        ]
        more = ", ..." if len(largest) < len(result.steps) else ""
        warnings.append(
            f"the recording is not quiet: it holds {counted(len(result.steps), 'step')}, "
            f"{', '.join(places)}{more}. Steps were left out of the noise; if such steps are "
            "normal for this sensor, set --min-step above them"
        )
    if result.stuck_row and "watch" not in watch.settings:
        row = channel.row_of(result.stuck_row - 1)
        warnings.append(f"the sensor sticks at row {row}; stuck readings were left out")
    if result.settings["min_step"] and not first_limits(result.settings).sure.any():
        asked, least = size(result.settings["min_step"]), size(smallest_sure_step(result.settings))
        warnings.append(
            f"--min-step {amount(asked)} is within the noise, so such steps will be missed: "
            f"it must be over {amount(least)}"
        )
    return warnings


def length_warnings(watch: Watch) -> list[str]:
    if not ((result := watch.fit) and watch.recording):
        return []
    block = watch.settings.get("block", 1)
    count, rate_hz = len(result.quiet) * block, (watch.recording.rate_hz or 0) * block
    days = count / rate_hz / DAY_S if rate_hz else np.inf
    if result.is_lively and days < 0.9:
        cause, cure = "hides what a day does to this sensor", "a whole day, or better a week"
    elif result.is_lively and days < 0.98 * _ENOUGH_DAYS:
        cause, cure = "shows only some of this sensor's days", f"{_ENOUGH_DAYS} days or more"
    elif count < _FEW_READINGS:
        cause, cure = "hides slow wander", f"at least {_FEW_READINGS:,} readings, and a whole day"
    else:
        return []
    meanwhile = (
        "Until the board has learnt for about a week, expect several false alarms"
        if "learn_readings" in result.settings and rate_hz
        else "False alarms may be several times the target"
    )
    return [f"so short a recording {cause}. {meanwhile}; to avoid that, record {cure}"]
