"""What a calibration found, in a sensor's words."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from stepwatch.calibration.fit import Fit
from stepwatch.calibration.limits import excursions
from stepwatch.calibration.on_off import spell_words
from stepwatch.calibration.recording import Recording
from stepwatch.calibration.running import overdue_words, running_words
from stepwatch.calibration.sensitivity import Delay, Measured, has_wander, step_in_units
from stepwatch.calibration.sizes import least_sure_step
from stepwatch.calibration.steps import allan_deviation
from stepwatch.calibration.watches import Watch
from stepwatch.channel import Channel, for_people
from stepwatch.sight import rests_on_sight
from stepwatch.stages.features import build_feature
from stepwatch.stages.filters import run_lengths
from stepwatch.text import amount, counted
from stepwatch.units import duration, span
from ustepwatch.setup.checks import checked_limit
from ustepwatch.stages.hours import HOURS
from ustepwatch.stages.pace import PERIODS, RACING
from ustepwatch.stages.rungs import REMEMBERED

_HOLD_MARGIN = 1.5  # over the longest stretch beyond a limit
_FEW_READINGS = 1000
_ENOUGH_DAYS = 7  # for a sensor that moves all day

# Each with its mark, for a table. That starts with "!" if a real failure may be missed.
Warnings = dict[str, str]


def watch_topics(
    watch: Watch,
    measured: Measured | None,
    rate_hz: float | None,
    min_step: float,
    is_one_of_several: bool,
) -> list[tuple[str, str]]:
    settings, result = watch.settings, watch.fit
    if not (result and measured):
        return [("Watching", limit_words(settings, rate_hz))]
    kind, block = settings.get("watch", "level"), settings.get("block", 1)
    hold = block * settings.get("hold_readings", 0)
    later = ", and then outlasts the hold" * bool(hold)
    is_named = is_one_of_several or kind != "level" or block > 1
    topics = [
        ("Watching", is_named and _watch_words(settings, result, rate_hz)),
        ("Runs", overdue_words(settings, rate_hz)),
        ("Noise", kind != "spread" and noise_words(result.recording, measured.noise)),
        ("Cycle", kind != "spread" and cycle_words(result, block, rate_hz)),
        ("Learning", learning_words(result.settings, block, rate_hz)),
        ("Frequent events", recurring_words(result.settings, min_step, block, rate_hz)),
        ("Hold", hold and f"a new level counts once it has lasted {span(hold, rate_hz)}"),
        *measured.sight.topics(later=later),
        *((f"Step of {amount(d.step)}", delay_words(d, rate_hz)) for d in measured.delays),
        ("Slow change", slow_words(measured.slow, result.settings, later)),
    ]
    return [(topic, sentence) for topic, sentence in topics if isinstance(sentence, str)]


def _watch_words(settings: dict[str, Any], result: Fit, rate_hz: float | None) -> str:
    if settings.get("watch") == "running":
        return running_words(settings, rate_hz)
    feature = build_feature(settings)
    usual = (
        amount(float(feature.in_units(np.array(np.median(result.recording.quiet)))))
        if feature
        else ""
    )
    return {
        "level": f"its mean over {settings.get('block')} readings" if feature else "its level",
        "spread": f"its standard deviation over {settings.get('block')} readings, usually {usual}",
        "counter": f"its rate, usually {usual} a reading",
        "angle": "its direction, in degrees",
        "slope": f"its slope over {settings.get('block')} readings, usually {usual} a reading",
    }[settings.get("watch", "level")]


def limit_words(settings: dict[str, Any], rate_hz: float | None) -> str:
    if "range_spells" in settings:
        return spell_words(settings, rate_hz)
    settings = checked_limit(settings)
    time = span(max(2, settings["hold_readings"]) * settings["block"], rate_hz)
    if settings["watch"] == "counter":
        return _leak_words(settings, rate_hz)
    side = "above" if settings["below"] is None else "below"
    back = f"{amount(settings['hysteresis'])} or more" if settings["hysteresis"] else "clearly"
    if (clear := settings["clear_readings"]) > 1:
        back += f" back, and within it for {span(clear, rate_hz)}"
    else:
        back += " back"
    return f"for {time} {side} {settings[side]:g}; it is cleared once {back}"


def _leak_words(settings: dict[str, Any], rate_hz: float | None) -> str:
    """Give the quickest rule and the finest. Of those with one limit, the last sees the most."""
    flows = (max(flow, settings["hold_readings"]) for flow in settings["flow_readings"])
    rules = list(dict(zip(flows, settings["rest_readings"], strict=True)).items())
    ends = ", or ".join(
        f"for {span(flow, rate_hz)} without resting for {span(rest, rate_hz)}"
        for flow, rest in rules[:1] + rules[1:][-1:]
    )
    return (
        f"for a leak, since it is used in bursts: an alarm if it flows {ends}. "
        "A drip that moves it less often is not seen"
    )


def noise_words(result: Recording, noise: float) -> str:
    words = [f"{amount(noise)} (standard deviation)"]
    if has_wander(result):
        words.append(f"the level wanders by about {amount(float(result.quiet.std()))}")
    elif allan_deviation(result.quiet, 1) < 0.8 * noise:
        words.append("each reading leans on the last")
    if result.resolution:
        words.append(f"readings move in steps of {amount(result.resolution)}")
    if result.spikes.share > 0.002:
        words.append(f"{result.spikes.share:.1%} of readings are spikes")
    return "; ".join(words)


def cycle_words(result: Fit, block: int, rate_hz: float | None) -> str | None:
    settings = result.settings
    if not (period := result.recording.period) or not result.recording.keeps_time:
        return None
    name = f"a cycle of {span(period.readings * block, rate_hz)}"
    words = f"{'a daily cycle' if period.is_daily else name}, which swings by about "
    words += amount(period.swing)
    if period.is_daily:
        return words + ". The board starts with its shape" * ("day_moves" in settings)
    if "cycle_readings" not in settings:
        return f"{words}. Its stopping is no alarm of its own, since it pauses, or is too faint"
    pause = max(settings.get("cycle_pause", 0), PERIODS * period.readings)
    racing = max(RACING, settings.get("cycle_turns", 0) / (2 * PERIODS))
    return (
        f"{words}. An alarm if it stops for {span(pause * block, rate_hz)}, "
        f"or runs over {racing:.2g} times as fast"
    )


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


def recurring_words(
    settings: dict[str, Any], step: float, block: int, rate_hz: float | None
) -> str:
    if not step:
        if settings.get("fixed_scale"):
            return "what recurs in the recording is normal, and anything larger is reported"
        return (
            "are learnt as normal. To hear of a door or a shower however often it comes, "
            "give its size as --min-step"
        )
    if not (within := settings.get("sure_readings")):
        return f"a step of {amount(step)} is lost in the noise, so they are learnt as normal"
    lasts = max(2 * settings.get("sure_block", 1), settings["spike_readings"] + 1) * block
    lasts += settings.get("hold_readings", 0) * block
    way = {"up": "rise", "down": "fall"}.get(settings["direction"], "move")
    return (
        f"every {way} of {amount(step)} or more within {span(within * block, rate_hz)} is "
        f"reported, however often it comes, if it lasts for {span(lasts, rate_hz)}. A slower one "
        "is reported if it is unusual, and the rest of one just reported is not"
    )


def slow_words(sizes: dict[str, float], settings: dict[str, Any], later: str) -> str:
    if not sizes:
        return "not tried, since the recording is too short"
    moves = ", ".join(f"{amount(float(f'{size:.2g}'))} in {time}" for time, size in sizes.items())
    is_young = not settings.get("fixed_scale") and _periods(settings) < _ENOUGH_DAYS
    return f"at any hour, an alarm if it moves by {moves}{later}" + "; less as it learns" * is_young


def _periods(settings: dict[str, Any]) -> float:
    return settings["experience"] / settings["learn_readings"]


def learning_words(settings: dict[str, Any], block: int, rate_hz: float | None) -> str:
    if settings.get("fixed_scale"):
        return "off: the target holds only while the sensor is no livelier than recorded"
    memory = span(REMEMBERED * settings["learn_readings"] * block, rate_hz)
    words = f"the board goes on learning, and remembers about {memory}"
    if rate_hz and _periods(settings) < 0.9:
        words += ". If the sensor follows the day, expect false alarms in its first days"
    return words


def fault_words(watch: Watch, rate_hz: float | None) -> str:
    settings = watch.settings
    words = f"dead if nothing comes for {span(settings['dead_readings'], rate_hz)}"
    if stuck := settings.get("stuck_readings"):
        rests = " or ".join(f"{rest:g}" for rest in sorted({0, *settings.get("rests", ())}))
        words += f"; stuck if nothing moves for {span(stuck, rate_hz)}"
        if (on_rail := settings["rail_readings"]) > stuck:
            words += f", or for {span(on_rail, rate_hz)} at an end of its range"
        words += f", except at {rests}"
    return words


def delay_words(delay: Delay, rate_hz: float | None) -> str:
    if delay.readings is None or delay.found < 0.2:
        return "seldom found"
    words = f"found after about {span(max(1, delay.readings), rate_hz)}"
    if delay.found < 1:
        return f"{words}, in {delay.found:.0%} of trials"
    is_even = round(delay._longest) <= round(delay.readings)
    return words if is_even else f"{words}, and {span(delay._longest, rate_hz)} at worst"


def recording_warnings(watch: Watch) -> Warnings:
    if not (result := watch.fit):
        return {}
    channel, size = result.recording.channel, partial(step_in_units, watch.settings, result)
    warnings = {}
    if steps := result.recording.steps:
        largest = sorted(steps, key=lambda step: -abs(step.shift))[:5]
        places = [
            f"{amount(size(step.shift), signed=True)} at row {channel.row_of(step.before)}"
            + (f" ({for_people(time)})" if (time := channel.time_of(step.before)) else "")
            for step in sorted(largest, key=lambda step: step.before)
        ]
        more = ", ..." if len(largest) < len(steps) else ""
        words = (
            f"the recording is not quiet: it holds {counted(len(steps), 'step')}, "
            f"{', '.join(places)}{more}. Steps were left out of the noise; if such steps are "
            "normal for this sensor, set --min-step above them"
        )
        warnings[words] = "not quiet"
    if "watch" not in watch.settings and (at := _first_stuck(result)) is not None:
        row = channel.row_of(at)
        warnings[f"the sensor sticks at row {row}; stuck readings were left out"] = "! sticks"
    if result.settings["min_step"] and "sure_readings" not in result.settings:
        asked, least = result.settings["min_step"], least_sure_step(result.recording.quiet)
        words = (
            f"--min-step {amount(size(asked))} is within the noise, so such steps will be missed: "
            f"it must be over {amount(size(least))}"
        )
        warnings[words] = "! step in the noise"
    return warnings


def sight_warnings(watch: Watch, measured: Measured | None) -> Warnings:
    if not (watch.fit and measured) or not rests_on_sight(watch.settings):
        return {}
    quiet, day = watch.fit.recording.quiet, watch.fit.recording.day
    hours = HOURS * len(quiet) / day if day else 0
    warning = measured.sight.warning(float(quiet.min()), float(quiet.max()), hours)
    return {warning: "! sees little"} if warning else {}


def _first_stuck(result: Fit) -> int | None:
    recording, readings = result.recording, result.settings["stuck_readings"]
    sticks = np.flatnonzero(run_lengths(recording.stuck) == (readings or -1))
    return int(recording.rows[sticks[0] - readings + 1]) if len(sticks) else None


def limit_warnings(watch: Watch, channel: Channel) -> Warnings:
    """Say so if the recording itself breaks a limit, and what hold would keep that silent."""
    settings, rate_hz = watch.settings, channel.rate_hz
    if watch.fit or settings.keys() & {"watch", "range_spells"}:
        return {}
    hold = max(2, settings.get("hold_readings", 0))
    if not (lengths := [n for n in excursions(channel.readings, settings) if n >= hold]):
        return {}
    side = "above" if "above" in settings else "below"
    words = (
        f"the recording itself goes {side} {settings[side]:g} {counted(len(lengths), 'time')}, "
        f"for up to {span(max(lengths), rate_hz)}. If that is normal, move the limit"
    )
    if rate_hz and max(lengths) < len(channel.readings) / 2:
        hold_words = duration(_HOLD_MARGIN * max(lengths) / rate_hz).replace(" ", "")
        words += f", or give --hold {hold_words.replace(',', '')}, which would keep it silent"
    return {words: "past its limit"}


def length_warnings(watch: Watch) -> Warnings:
    if not (result := watch.fit):
        return {}
    count, day = len(result.recording.quiet), result.recording.day
    days = count / day if day else np.inf
    if result.recording.is_lively and days < 0.9:
        cause, cure = "hides what a day does to this sensor", "a whole day, or better a week"
    elif result.recording.is_lively and days < 0.98 * _ENOUGH_DAYS:
        cause, cure = "shows only some of this sensor's days", f"{_ENOUGH_DAYS} days or more"
    elif count * watch.settings.get("block", 1) < _FEW_READINGS:
        cause, cure = "hides slow wander", f"at least {_FEW_READINGS:,} readings, and a whole day"
    else:
        return {}
    meanwhile = (
        "Until the board has learnt for about a week, expect several false alarms"
        if day and not result.settings.get("fixed_scale")
        else "False alarms may be several times the target"
    )
    return {f"so short a recording {cause}. {meanwhile}; to avoid that, record {cure}": "short"}
