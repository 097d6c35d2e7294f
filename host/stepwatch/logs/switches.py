"""Columns of on and off. Such a word among a sensor's numbers is no reading."""

import re

import numpy as np

from stepwatch.logs.columns import Column
from stepwatch.logs.context import Context
from stepwatch.logs.numbers import OFF, ON, UNREADABLE
from stepwatch.on_off import on_or_off

_OF_ANOTHER_COLUMN = re.compile(r"(?i)quality|valid|flag|estimat")


def is_switch_text(column: Column) -> bool:
    """Tell text that is mostly on and off. A garbled line may add another word."""
    marks = [at for at, label in enumerate(column.labels) if on_or_off(label) is not None]
    return bool(marks) and 2 * np.isin(column.known, marks).sum() > len(column.known)


def read_switches(columns: list[Column], context: Context) -> None:
    """Beside numbers, a column such as `"ok": true` only vouches for them."""
    has_numbers = any(column.kind == "number" and not column.left_out for column in columns)
    for column in filter(is_switch_text, columns):
        is_always_true = [label.strip().lower() for label in column.labels] in (["true"], ["yes"])
        if has_numbers and (is_always_true or _OF_ANOTHER_COLUMN.search(column.name)):
            column.left_out = "a remark"
        elif not column.left_out:
            column.read_as_numbers(context)


def settle_switch(sensor: Column) -> None:
    """Give one sensor's words their readings, if they are most of what it says."""
    is_word = np.isin(sensor.values, (ON, OFF))
    if not is_word.any():
        return
    is_binary = np.isin(sensor.values, (0, 1))
    is_other = np.isfinite(sensor.values) & ~is_word & ~is_binary
    sensor.is_on_off = bool(is_word.sum() > is_other.sum())
    unreadable = is_other if sensor.is_on_off else is_word
    sensor.values = np.where(unreadable, UNREADABLE, sensor.values)
    if sensor.is_on_off:
        sensor.values = sensor.values.round()
    if unreadable.any():
        sensor.example = "a number" if sensor.is_on_off else "on or off"
