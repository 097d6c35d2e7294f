"""Part the rows of a log that several devices share."""

import re
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from stepwatch.arrays import Floats, Mask
from stepwatch.logs.columns import ID_NAMES, SAMPLE_ROWS, VALUE_NAMES, Column
from stepwatch.logs.context import mostly, takes_turns
from stepwatch.logs.numbers import ABSENT, UNREADABLE
from stepwatch.units import duration

_SERIES = re.compile(
    r"(?i)_?(entity|sensor|device|node|channel|topic|field|measurement|metric|variable|parameter"
    r"|series|name|key|tag|host|location|station|probe)([ _]?(id|name))?"
)
_UNIT = re.compile(r"(?i)(\w+ )?(units?|uom|eenheid|\w*einheit|unit[éà]|unidad|enhet)(?![a-z]).*")
_PERIOD = re.compile(r"(?i)period|interval|resolu|granular|duration|aggregat|zeitraum|auflösung")
_LENGTH = re.compile(
    r"(?i)\s*(P(T?\d+[SMHDY])+|(per )?\d* ?(s|m|h|d|min\w*|(half.?)?hour\w*|day|daily|week\w*"
    r"|month\w*|year\w*|kwartier|uur|dag|maand|jaar|(viertel)?stunde|tag|woche|monat|jahr)|[1-9]\d*[05])\s*"
)
_PART = re.compile(r"(?i)period|tari|register|phase|type|direction|code|obis|meter|channel")
_REMARK = re.compile(r"(?i)status|quality|valid|flag|note|comment|estimat")
_SHORT_S = 240  # for a meter's period. Times that are closer are a message's delay
_ONE_LENGTH = 1.15  # as months are, and days on which the clocks change
_LEAST_SERIAL = 1e6
_MOST_PARTS = 32
_PARTED = 0.9  # of the rows that share a time, by the columns that tell them apart
_LEAST_SERIES = 5  # rows, on average. Where time goes back more often, the rows are shuffled


def find_keys(columns: list[Column]) -> list[Column]:
    """Return the columns that say which device or sensor a row is of."""
    numbers = [column for column in columns if column.kind == "number"]
    keys = [column for column in columns if column.kind != "time" and _is_key(column, numbers)]
    # Where a line only names a device, it speaks for the lines after it.
    heads = np.isfinite(keys[0].values) if keys else False
    if not any(np.isfinite(c.values[heads]).sum() > np.sum(heads) / 10 for c in numbers):
        for key in keys:
            key.carry(heads)
    return keys


def is_key_name(name: str) -> bool:
    return bool(_SERIES.fullmatch(name) or ID_NAMES.fullmatch(name))


def _is_key(column: Column, numbers: list[Column]) -> bool:
    codes, name = column.known.tolist(), column.name
    count = len(column.labels) or len(set(codes))
    if VALUE_NAMES.fullmatch(name) or _UNIT.fullmatch(name) or (column.known % 1).any():
        return False
    is_plain = is_key_name(name) or (count > 1 and takes_turns(codes))
    if is_plain and 0 < len(column.labels) <= len(column.values) / 4:
        return True
    return 1 < count <= min(32, len(codes) / 10) and any(_untangles(column, c) for c in numbers)


def _untangles(key: Column, sensor: Column) -> bool:
    """Tell whether readings leap to and fro, and would not if they were parted by the key."""
    pairs = np.stack([key.values[:SAMPLE_ROWS], sensor.values[:SAMPLE_ROWS]])
    switches, moves = abs(np.diff(pairs := pairs[:, (abs(pairs) < 1e30).all(axis=0)]))
    within = abs(np.diff(pairs[1, pairs[0].argsort(kind="stable")]))
    is_free = np.count_nonzero(within) > 5 + len(set(pairs[0]))  # not worked out from the key
    is_mixed = is_free and np.mean(switches > 0) > 0.2
    return bool(is_mixed and 8 * np.quantile(within, 0.75) < np.median(moves[switches > 0]))


def find_parts(columns: list[Column], keys: list[Column], clock: Column | None) -> list[Column]:
    """Return the further columns that give a row's unit or period, or part the rows of one time."""
    columns = [c for c in columns if c not in keys and c.kind != "time" and not c.left_out]
    counts = {c: len(c.labels) or len(np.unique(c.known)) for c in columns}
    columns = [c for c in columns if 1 < counts[c] <= min(_MOST_PARTS, len(c.values) / 4)]
    parts: list[Column] = []
    for column in filter(_says_measure, columns):
        groups = _groups(keys + parts)
        known = (column.values[rows][np.isfinite(column.values[rows])] for rows in groups)
        parts += [column] * any(len(codes) and np.ptp(codes) for codes in known)
    offered = [column for column in columns if column not in parts and _may_part(column)]
    if not clock or not offered:
        return parts
    times = np.cumsum(np.append(0.0, clock.values[1:] != clock.values[:-1]))  # next to each other
    needed = needed_keys([times, *map(_codes, keys + parts)], [*map(_codes, offered)])
    return parts + [offered[at] for at in needed]


def find_lengths(columns: list[Column]) -> list[Column]:
    """If rows run from one time to another, for an hour or a day, say, return which as a column."""
    ends = [c for c in columns if c.kind == "time" and c.time_kind in ("utc", "local")]
    if len(ends) != 2 or not ((seconds := abs(ends[1].values - ends[0].values)) >= _SHORT_S).all():
        return []
    _, codes = np.unique(np.round(np.log2(seconds / seconds.min())), return_inverse=True)
    lengths = [seconds[codes == code] for code in range(codes.max() + 1)]
    if len(lengths) < 2 or any(some.max() > _ONE_LENGTH * some.min() for some in lengths):
        return []
    labels = [duration(float(np.median(some))) for some in lengths]
    return [Column("their length of time", None, "text", codes.astype(np.float64), labels=labels)]


def _says_measure(column: Column) -> bool:
    if _UNIT.fullmatch(column.name):
        return bool(column.labels)
    labels = column.labels or [f"{number:g}" for number in np.unique(column.known)]
    return bool(_PERIOD.search(column.name) and all(map(_LENGTH.fullmatch, labels)))


def _may_part(column: Column) -> bool:
    if column.labels:
        return not _REMARK.search(column.name)
    is_code = _PART.search(column.name) or column.known.min() >= _LEAST_SERIAL
    return bool(is_code and not (column.known % 1).any())


def needed_keys(known: list[Floats], offered: list[Floats]) -> list[int]:
    """Return the fewest of the `offered` columns that part the rows which are alike in `known`."""

    def alike(chosen: list[int]) -> Mask:
        codes = np.array([*known, *(offered[at] for at in chosen)])
        is_same = ~np.diff(codes[:, (order := np.lexsort(codes))]).any(axis=0)
        marks = np.zeros(len(order), dtype=bool)
        marks[order[1:][is_same]] = marks[order[:-1][is_same]] = True
        return marks

    chosen, tied = list(range(len(offered))), alike([])
    if not tied.any() or (least := alike(chosen).sum()) > (1 - _PARTED) * tied.sum():
        return []
    for at in reversed(chosen.copy()):
        if alike(fewer := [other for other in chosen if other != at]).sum() == least:
            chosen = fewer
    # A state that changes within one tick of the clock is seldom there at the same time as another.
    shares = (tied[offered[at] == code] for at in chosen for code in np.unique(offered[at]))
    is_series = any(mostly(share) and len(share) >= min(3, len(tied) // 4) for share in shares)
    return chosen if is_series else []


def find_tags(columns: list[Column], keys: list[Column], clock: Column) -> list[Column]:
    """Return the further columns that tell apart series which are laid end to end."""
    starts, tags = _restarts(clock), list[Column]()
    numbered = [column for column in columns if is_series_number(column, columns)]
    columns = [c for c in columns if not re.search(r"(?i)boot|reset|restart", c.name)]
    if keys and not numbered and not (starts & ~np.diff([*map(_codes, keys)]).any(axis=0)).any():
        return []
    texts = [column for column in columns if column.kind == "text"]
    # Beside a board's counter, a number that changes as it starts again counts the boots.
    numbers = [c for c in columns if c.kind == "number" and clock.time_kind != "counter"]
    numbers = [c for c in numbers if c not in numbered and not (c.known % 1).any()]
    for column in texts + numbers + numbered if starts.any() or numbered else ():
        changes, joins = np.diff(_codes(column)) != 0, starts
        if numbered and column in texts:
            joins = starts | (np.diff(_codes(numbered[0])) != 0)
        is_tag = changes.any() and joins[changes].mean() >= 0.5 and not column.left_out
        if is_tag and len(_groups([*keys, *tags, column])) > len(_groups(keys + tags)):
            tags.append(column)
        if tags and not (joins & ~np.diff([*map(_codes, keys + tags)]).any(axis=0)).any():
            break
    return tags


def _restarts(clock: Column) -> Mask:
    """Mark the steps by which time starts again. The end of summer time goes back too little."""
    steps = np.nan_to_num(clock.waits(clock.values))
    steps *= -1 if (steps < 0).sum() > (steps > 0).sum() else 1
    back = np.flatnonzero(steps < 0)
    spans = np.diff(np.cumsum(steps.clip(min=0))[back], prepend=0, append=steps.clip(min=0).sum())
    shorter, restarts = np.minimum(spans[:-1], spans[1:]), np.zeros(len(steps), dtype=bool)
    # Blocks of one series that are out of order do not overlap.
    places = np.append(0, np.cumsum(steps))
    firsts, lasts = places[np.append(0, back + 1)], places[np.append(back, len(steps))]
    restarts[back] = (-steps[back] > shorter / 2) & (lasts[1:] > firsts[:-1])
    return restarts if len(back) <= len(steps) / _LEAST_SERIES else np.zeros_like(restarts)


def is_series_number(column: Column, columns: list[Column]) -> bool:
    """Tell the column in which InfluxDB numbers its series."""
    return column.name == "table" and any(c.name in ("_time", "_value") for c in columns)


def _codes(key: Column) -> Floats:
    return np.nan_to_num(key.values, nan=-1, posinf=-1, neginf=-1)


def is_varying(key: Column) -> bool:
    return bool(np.ptp(_codes(key)))


def each_device(sensors: list[Column], keys: list[Column]) -> list[Column]:
    """Return each sensor column, or each device's rows of it."""
    groups = _groups(varying := list(filter(is_varying, keys)))
    plain = [key for key in varying if _SERIES.fullmatch(key.name)]
    if len(_groups(plain)) == len(groups):
        varying = plain  # the others would only lengthen names
    sensors = [sensor for sensor in sensors if len(sensor.known) or UNREADABLE in sensor.values]
    found, number, longest = [], 0, max(map(np.size, groups))
    for shared, sensor in product(groups, sensors):
        has = sensor.values[shared] != ABSENT
        rows = shared if has.all() else np.arange(len(sensor.values))[shared][has]
        words = [word for key in varying if (word := _label(key, np.ravel(shared)[0]))]
        own = replace(sensor, name=".".join([*words, sensor.name]), values=sensor.values[rows])
        own.former_name = sensor.former_name and ".".join([*words, sensor.former_name])
        own.rows, own.groups = rows, [sensor.name, ".".join(words), *words] if words else []
        number += bool(len(own.known))
        own.number = (number if len(own.known) else None) if groups[1:] else sensor.number
        if keys and len(sensors) == 1 and (VALUE_NAMES.fullmatch(sensor.name) or not sensor.named):
            own.name = ".".join(words) or _label(keys[0], 0) or own.name
        elif np.size(shared) < min(10, longest / 20):
            own.left_out = "rare"  # as a passing car's tyres are
        own.left_out = own.left_out if own.number or not groups[1:] else "text"
        found += [own] if len(own.known) or UNREADABLE in own.values else []
    return found


def _groups(keys: list[Column]) -> list[Any]:
    if not keys:
        return [slice(None)]
    codes = np.array([_codes(key) for key in keys])
    starts = np.flatnonzero(np.diff(codes[:, (order := np.lexsort(codes))]).any(axis=0)) + 1
    return sorted(np.split(order, starts), key=lambda rows: rows[0])


def _label(key: Column, row: int) -> str:
    if not np.isfinite(code := key.values[row]):
        return ""
    text = key.labels[int(code)].strip() if key.labels else f"{code:.0f}"
    return f"{key.name} {text.lstrip('0') or 0}" if text.isdecimal() else text
