"""Logs whose every line names its values: printed lines, and JSON lines."""

import json
import re
from collections import Counter
from collections.abc import Callable, Iterable

import numpy as np

from stepwatch.logs.columns import STAMP_COLUMN, Column, TableBuilder
from stepwatch.logs.context import Context, check_size
from stepwatch.logs.printed import Record


def json_record(line: str) -> Record:
    """Read an object, and any words before it, such as an MQTT topic."""
    words, brace, rest = line.partition("{")
    record = {"topic" if "/" in w else f"column {n}": w for n, w in enumerate(words.split(), 1)}
    try:  # numbers stay text, so that they are read as any other cell is
        _flatten(json.loads(brace + rest.rstrip(", "), parse_float=str, parse_int=str), "", record)
    except (ValueError, RecursionError):
        return {}
    return record


def _flatten(value: object, path: str, record: Record) -> None:
    if isinstance(value, dict | list):
        for key, inner in value.items() if isinstance(value, dict) else enumerate(value, 1):
            _flatten(inner, f"{path}.{key}" if path else str(key), record)
    else:
        record[path.encode(errors="replace").decode()] = "" if value is None else str(value)


def read_records(
    blocks: Iterable[Iterable[tuple[str, str]]], parse: Callable[[str], Record], context: Context
) -> list[Column]:
    """Read lines, each given as the time that starts it and the rest."""
    builder, counts, failures, last = TableBuilder(context), Counter[str](), 0, Record()
    for lines in blocks:
        records = []
        for stamp, line in lines:
            last = (record := parse(line)) or last
            fails = not record and bool(re.search(r"(?i)fail|error|timeout", line))
            if (failures := 0 if record else failures + fails) >= 10 and fails:
                record = dict.fromkeys(last, "")  # the sensor has stopped answering
            if record or (stamp and not line):
                records.append({STAMP_COLUMN: stamp} | record if stamp else record)
            elif line.strip():
                context.skip("text line", line.strip())
        if names := Counter(name for record in records for name in record):
            check_size(len(counts := counts + names))
            lacking = {name: np.array([name not in r for r in records]) for name in names}
            builder.add({name: [r.get(name, "") for r in records] for name in names}, lacking)
    number = 0
    for column in (columns := builder.finish()):
        column.named = not re.fullmatch(r"column \d+|value", column.name)
        if counts[column.name] < min(10, max(counts.values()) / 20):
            column.left_out = "rare"  # boot messages have numbers too
        is_word = column.kind == "text" and parse is not json_record
        is_counted = not (is_word or column.left_out or column.name == STAMP_COLUMN)
        column.number = (number := number + 1) if is_counted else None
    return columns
