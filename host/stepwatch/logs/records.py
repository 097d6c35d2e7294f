"""Logs whose every line names its values: `label: value` lines, and JSON lines."""

import json
import re
from collections.abc import Callable, Iterable

from stepwatch.logs.columns import ABSENT, Column, TableBuilder
from stepwatch.logs.context import Context, check_width
from stepwatch.logs.dates import CLOCK, is_time
from stepwatch.logs.numbers import is_missing

Record = dict[str, str]

STAMP_COLUMN = "line time"
_STAMP = rf"(?:[\d./-]{{8,10}}[ T])?{CLOCK}(?:Z|[-+]\d\d:?\d\d)?"
_LEADING_STAMP = re.compile(rf"\s*\[?({_STAMP})\]?[\s,;:>-]*")
_VALUE = re.compile(
    rf"\s*({_STAMP}|[-+\u2212]?(?:\d+(?:[.,]\d+)*|\.\d+)(?:[eE][-+]?\d+)?|[A-Za-z/-]*)"
)
_LABEL = re.compile(r"([^:=]*)[:=]")
# What stands before the first colon of a time, in a row of a table.
_IN_A_TABLE = re.compile(r"(?:[,;\t|]\s*\"?|\d[-/.]\d+[-/.]\d+[ T]+)\d+$")
_UNITS = re.compile(
    r"(?:[°º*]\s?|deg\s?)?[CFK]|%(?:RH)?|RH|[kmMµuh]?(?:V|A|W|Wh|Pa|Hz|g|m|s|l|L|bar|Ω|ohm|lx|T)"
    r"|cm|ppm|ppb|lux|rpm|dBm?|psi|deg|°|\S+/\S+"
)


def labelled(line: str) -> Record:
    """Read a line such as `Temp: 21.4 C  Hum: 48 %`."""
    record = {}
    at = 0
    if stamp := _LEADING_STAMP.match(line):
        record[STAMP_COLUMN], at = stamp[1], stamp.end()
    name = ""
    while label := _LABEL.match(line, at):
        if _IN_A_TABLE.search(label[1]):
            return {}
        unit, following = _unit_and_label(label[1]) if name else ("", label[1])
        if name in record and unit:
            record[name] += f" {unit}"
        name = following.strip(" \t,;|>'\"{(")
        value = _VALUE.match(line, label.end())
        assert value
        at = value.end()
        is_value = value[1] and (
            value[1][-1].isdigit() or is_missing(value[1]) or is_time(value[1])
        )
        if is_value and re.match(r"[^\W\d]", name) and len(name) <= 60 and line[at : at + 1] != "x":
            record[name] = value[1]
        name = name or "?"
    if name in record and (unit := _unit_and_label(f"{line[at:]},")[0]):
        record[name] += f" {unit}"
    return record if record.keys() - {STAMP_COLUMN} else {}


def _unit_and_label(between: str) -> tuple[str, str]:
    """Part what stands between one value and the next colon."""
    *before, label = re.split(r"[,;|\t]|\s{2,}", between.rstrip())
    first, _, rest = (before[0] if before else label).strip().partition(" ")
    unit = first if _UNITS.fullmatch(first) and (before or rest) else ""
    return unit, rest if unit and not before else label


def json_record(line: str) -> Record:
    record = {}
    if stamp := _LEADING_STAMP.match(line):
        record[STAMP_COLUMN], line = stamp[1], line[stamp.end() :]
    try:
        # Numbers stay text, so that they are read as any other cell is.
        value = json.loads(line.strip().rstrip(","), parse_float=str, parse_int=str)
        if isinstance(value, dict):
            _flatten(value, "", record)
            return record
    except (ValueError, RecursionError):
        pass
    return {}


def _flatten(value: object, path: str, record: Record) -> None:
    if isinstance(value, dict | list):
        for key, inner in value.items() if isinstance(value, dict) else enumerate(value, 1):
            _flatten(inner, f"{path}.{key}" if path else str(key), record)
    else:
        record[path.encode(errors="replace").decode()] = "" if value is None else str(value)


def read_records(
    blocks: Iterable[list[str]], parse: Callable[[str], Record], context: Context
) -> list[Column]:
    builder = TableBuilder(context, sparse=True)
    for lines in blocks:
        records = []
        for line in lines:
            if record := parse(line):
                records.append(record)
            elif line.strip():
                context.skip("text line", line.strip())
        if names := dict.fromkeys(name for record in records for name in record):
            check_width(len(names))
            builder.add({name: [record.get(name, ABSENT) for record in records] for name in names})
    columns = builder.finish()
    counts = [len(c.values) - (0 if c.absent is None else int(c.absent.sum())) for c in columns]
    kept = []
    for column, count in zip(columns, counts, strict=True):
        if count < min(10, max(counts) / 20):  # boot messages have colons too
            context.skip("rare label", column.name)
        else:
            kept.append(column)
    return kept
