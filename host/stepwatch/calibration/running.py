"""Find a machine's runs in a recording: the line between rest and run, and the unsteady ends."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from stepwatch.arrays import Floats, Ints, Mask, known
from stepwatch.calibration.recording import LEAST_READINGS
from stepwatch.calibration.steps import usual_deviation
from stepwatch.errors import StepwatchError, TooLittleError
from stepwatch.stages.filters import run_lengths, whole_runs
from stepwatch.text import amount, between
from stepwatch.text import levels as levels_text
from stepwatch.units import span
from ustepwatch._numbers import MOST_TIME
from ustepwatch.setup.settings import DIRECTIONS

_HIGH, _LOW = "running-high", "running-low"
SIDES = {_HIGH: 1, _LOW: -1}  # for a user who says which level it runs at
_LEAST_RUNS = 4
_PLAIN_RUNS = 10  # for a suggestion
_ENOUGH_RUNS = 20  # for no warning
_LEAST_STEADY = 10  # readings at each level
_VALLEY = 0.05  # of the rarer level's readings may lie in the middle third between the two
_APART = 2  # times their scatter, at the least,
_PLAINLY_APART = 8  # and for a suggestion
_LEAST_CODES = 2.5  # of a coarse sensor, which may flicker between two
_LEAST_GAP = 0.05  # of all that the readings span, since two runs may differ a little too
_NEAR_ZERO = 0.15  # of the other level
_NOISIER = 1.5
_LINES = (0.25, 0.33, 0.4)  # of the way from rest to run
_CLEAR_OF_REST = 2  # times as far as a rest ordinarily strays
_MORE_RUNS = 1.02  # than the middle finds are blips of the rest
_UNSTEADY = 1.5  # times the scatter of steady running
_EDGE_MARGIN = 1.25
_LONG_RUN = 4  # readings, from which one at an end can be spared. Twice as many spare both
_LONGER = 1.5  # than any run or rest of the recording is news,
_MUCH_LONGER = 4  # and this much at most, if their lengths vary widely
_LONE = 5  # times the next longest is taken for a failure
_TAIL = 10  # spells, at most, that show how the long ones vary
_ALARM_SHARE = 0.1  # of the false alarms go to runs that are too long, and as many to rests


@dataclass(frozen=True)
class Levels:
    """The readings at each of two levels, less those next to a switch."""

    low: Floats
    high: Floats
    middle: float
    runs: int
    apart: float  # times their scatter


def two_levels(values: Floats) -> Levels | None:
    """Of three, such as rest, run and surge, it parts the one nearest 0 from the others."""
    ordered = np.sort(values)
    first = _best_split(ordered)
    splits = first, _best_split(ordered[ordered < first]), _best_split(ordered[ordered > first])
    least = _LEAST_GAP * np.ptp(np.quantile(ordered, [0.01, 0.99])) if len(values) else 0
    found = [levels for split in splits if (levels := _levels_around(values, split, least))]
    return min(found, key=lambda levels: abs(levels.middle), default=None)


def _best_split(ordered: Floats) -> float:
    """Otsu's: that which leaves the least variance. A few glitches have no say."""
    if len(ordered) < 2 * _LEAST_STEADY:
        return math.nan
    ordered = ordered.clip(ordered[_LEAST_STEADY - 1], ordered[-_LEAST_STEADY])
    counts = np.arange(1.0, len(ordered))
    sums = np.cumsum(ordered - ordered.mean())[:-1]
    at = int(np.argmax(sums**2 / counts / counts[::-1] * (np.diff(ordered) > 0)))
    return float(ordered[at : at + 2].mean())


def _levels_around(values: Floats, split: float, least_gap: float) -> Levels | None:
    is_high = values > split
    is_inside = np.pad((is_high[:-2] == is_high[1:-1]) & (is_high[2:] == is_high[1:-1]), 1)
    runs = min(_spells_with(is_inside, is_high), _spells_with(is_inside, ~is_high))
    low, high = values[is_inside & ~is_high], values[is_inside & is_high]
    if min(len(low), len(high)) < _LEAST_STEADY or runs < _LEAST_RUNS:
        return None
    (_, low_top), (high_foot, _) = (np.quantile(side, [0.25, 0.75]) for side in (low, high))
    middle, gap = (low_top + high_foot) / 2, high_foot - low_top
    in_valley = np.count_nonzero(np.abs(values[is_inside] - middle) < gap / 6)
    # Only the sides that face each other count, since a machine may have several speeds.
    scatter = np.quantile(low, 0.9) - np.median(low)
    scatter += np.quantile(high, 0.3) - np.quantile(high, 0.05)
    code = np.diff(np.unique(values)).min()
    if in_valley > _VALLEY * min(len(low), len(high)) or gap < max(_LEAST_CODES * code, least_gap):
        return None
    apart = float(gap / max(scatter, code))
    return Levels(low, high, float(middle), runs, apart) if apart > _APART else None


def _spells_with(is_inside: Mask, side: Mask) -> int:
    return len(whole_runs(is_inside & side))


def with_sides(kinds: list[str], readings: Floats) -> list[str]:
    """Put one of SIDES in the place of "running", or both unless one level is plainly a rest."""
    sides = _sides(_required(known(readings)[1])) if "running" in kinds else []
    chosen = (one for kind in kinds for one in (sides if kind == "running" else [kind]))
    return list(dict.fromkeys(chosen))


def side_of(settings: dict[str, Any]) -> str:
    return _HIGH if settings.get("run_level", 0) > settings.get("run_line", 0) else _LOW


def _sides(levels: Levels) -> list[str]:
    for side, rest, run in (_HIGH, levels.low, levels.high), (_LOW, levels.high, levels.low):
        noises = [usual_deviation(np.diff(level)) for level in (rest, run)]
        is_off = abs(np.median(rest)) < _NEAR_ZERO * abs(np.median(run))
        is_still = np.quantile(rest, 0.1) == np.quantile(rest, 0.9)
        if is_still or (is_off and noises[0] <= _NOISIER * noises[1]):
            return [side]
    return list(SIDES)


def spacing(readings: int, means: int) -> float:
    """Return the readings to each mean of steady running, rests included."""
    if means < LEAST_READINGS:
        raise TooLittleError(
            "its runs hold too little steady running to show the noise: record "
            f"{math.ceil(2 * LEAST_READINGS / max(means, 1))} times as long, or read it more often"
        )
    return readings / means


def _required(values: Floats) -> Levels:
    if levels := two_levels(values):
        return levels
    seen = f", but go {between(values.min(), values.max())}" if len(values) else ""
    raise StepwatchError(
        "--watch running is for a machine that switches between rest and run, and these readings "
        f"show no two such levels{seen}. Record at least {_LEAST_RUNS} runs of three readings or "
        "more, or leave it out for a machine that always runs, or a sensor that is only on or off"
    )


def running_settings(
    values: Floats, side: int, arl: float, direction: str, hold: int
) -> dict[str, Any]:
    """Return those of the feature itself, for the level on this `side`."""
    levels = _required(values)
    rest, run = (levels.low, levels.high)[::side]
    values, rest, run = side * values, side * rest, side * run
    line = _line(values, rest, run, side * levels.middle)
    is_on = values > line
    surge, stop = _unsteady_ends(values, is_on)
    life = arl / _ALARM_SHARE / len(values)
    runs, rests = whole_runs(is_on), whole_runs(run_lengths(is_on) <= surge)
    way = side * DIRECTIONS[direction]
    return {
        "watch": "running",
        "block": max(stop, 1),
        "run_line": float(f"{side * line:.7g}"),
        "run_level": float(f"{side * np.median(run):.7g}"),
        "surge_readings": surge,
        "drops_last_block": stop > 0,
        "longest_run": max(_longest(runs, life), hold) if way >= 0 else 0,
        "longest_rest": max(_longest(rests, life), hold) if way <= 0 else 0,
    }


def _line(values: Floats, rest: Floats, run: Floats, middle: float) -> float:
    """Keep it near the rest, so that a level which sinks a long way is still seen to run."""
    level, runs = float(np.median(rest)), len(whole_runs(values > middle))
    clear = level + _CLEAR_OF_REST * (np.quantile(rest, 0.9) - level)
    for share in _LINES:
        line = level + share * (float(np.median(run)) - level)
        if clear < line < middle and len(whole_runs(values > line)) <= _MORE_RUNS * runs:
            return line
    return middle


def _unsteady_ends(values: Floats, is_on: Mask) -> tuple[int, int]:
    """Return the readings after a start, and before a stop, that are unlike the rest of a run."""
    lengths = whole_runs(is_on)
    starts = np.flatnonzero(is_on & ~np.append(False, is_on[:-1]))
    usual = int(np.median(lengths[lengths >= min(3, lengths.max())]))
    starts, lengths = starts[lengths >= usual], lengths[lengths >= usual]
    heads = values[starts[:, None] + np.arange(usual)]
    tails = values[(starts + lengths - 1)[:, None] - np.arange(usual)]
    noise = usual_deviation(np.diff(values[is_on]))
    surge = _unsteady(heads[:, : usual - usual // 4], usual // 2, noise)
    stop = _unsteady(tails[:, : (usual + 1) // 2], usual // 4, noise)
    return max(surge, int(usual >= _LONG_RUN)), max(stop, int(usual >= 2 * _LONG_RUN))


def _unsteady(runs: Floats, most: int, noise: float) -> int:
    """Each row goes inwards from an end of a run, and is steady from its place `most` on."""
    most = max(most, 1)
    steady = runs[:, min(most, runs.shape[1] - 1) :]
    off = runs - np.median(steady, axis=1, keepdims=True)
    scatter = max(float(np.std(off[:, -steady.shape[1] :])), noise)
    is_off = np.quantile(np.abs(off), 0.75, axis=0) > _UNSTEADY * scatter
    is_off |= np.abs(np.median(off, axis=0)) > scatter / 2
    first_steady = int(np.append(is_off[:most], False).argmin())
    return min(int(_EDGE_MARGIN * first_steady), most)


def _longest(lengths: Ints, recordings: float) -> int:
    """Return a length that comes once in so many `recordings`, were the tail a power law."""
    ordered = np.sort(lengths)[::-1].astype(float)
    ordered = ordered[1:] if ordered[0] > _LONE * ordered[1] else ordered
    tail = min(max(len(ordered) // 5, 1), _TAIL)
    width = float(np.log(ordered[:tail] / ordered[tail]).mean())
    rare = ordered[tail] * max(tail * recordings, 1) ** width
    longest = min(max(rare, _LONGER * ordered[0]), _MUCH_LONGER * ordered[0])
    return min(math.ceil(longest) + 1, MOST_TIME)


def running_advice(readings: Floats) -> str | None:
    """Suggest it where the readings switch sharply and often. A room warms up gradually."""
    values = known(readings)[1]
    levels = two_levels(values)
    if not levels or levels.runs < _PLAIN_RUNS or levels.apart < _PLAINLY_APART:
        return None
    low, high = float(np.median(levels.low)), float(np.median(levels.high))
    leaps = np.abs(np.diff(values))[np.diff(values > levels.middle)]
    if np.median(leaps) < (high - low) / 2:
        return None
    return (
        f"the readings switch between {amount(low)} and {amount(high)}, like a machine, which "
        "hides a change in either level: add --watch running to watch the level while it runs"
    )


def running_warnings(readings: Floats, sides: int) -> dict[str, str]:
    """Return each with its mark, where so many `sides` are watched."""
    levels, found = two_levels(known(readings)[1]), {}
    if sides > 1:
        both = "either level may be the running one, so both are watched: to watch one, give"
        found[f"{both} --watch {_HIGH} or --watch {_LOW}"] = "two levels"
    if levels and levels.runs < _ENOUGH_RUNS:
        few = f"{levels.runs} runs hardly show how one differs from the next, so expect"
        found[f"{few} some false alarms: to avoid that, record {_ENOUGH_RUNS}"] = "short"
    return found


def running_words(settings: dict[str, Any], rate_hz: float | None) -> str:
    side = "above" if side_of(settings) == _HIGH else "below"
    usual, line = levels_text(settings["run_level"], settings["run_line"])
    words = f"its level while it runs, that is {side} {line}; usually {usual}"
    last = settings["block"] * settings["drops_last_block"]
    ends = {"start": settings["surge_readings"], "end": last}
    if cut := [f"{span(count, rate_hz)} at the {end}" for end, count in ends.items() if count]:
        words += f". It leaves out {' and '.join(cut)} of each run"
    return words + ". Delays and holds count only steady running"


def overdue_words(settings: dict[str, Any], rate_hz: float | None) -> str | None:
    limits = {"runs": settings.get("longest_run"), "does not run": settings.get("longest_rest")}
    told = [f"{verb} for {span(limit, rate_hz)}" for verb, limit in limits.items() if limit]
    return f"an alarm if it {', or '.join(told)}" if told else None
