"""The forms on a board's page: what their fields show, and the change that a filled one asks for.

Only a field that differs from what the page showed is a change, so two people can edit.
"""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

from stepwatch.boards.edits import Edit
from stepwatch.boards.setup import SIDES
from stepwatch.database.boards import KnownBoard
from stepwatch.errors import StepwatchError
from stepwatch.hosted.topics import topic_sensors
from stepwatch.monitoring.web.words import LABELS
from stepwatch.units import parse_duration
from stepwatch.workflows.describe import ChannelWords
from stepwatch.workflows.names import board_name, plain_name
from ustepwatch._wire import LONGEST_NAME

_MIXED = "differs"  # for a hold that is not the same on both limits
_NO_HOLD = ("", "0", "off")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?")
_PIN_NUMBER = re.compile(r"[0-9]{1,9}")


def channel_fields(channel: ChannelWords) -> dict[str, str]:
    fields = dict.fromkeys((*SIDES, "hold"), "")
    for limit in channel.limits:
        fields |= {side: f"{limit[side]:.15g}" for side in SIDES if limit.get(side) is not None}
    if len(holds_s := {limit.get("hold_s", 0) for limit in channel.limits}) > 1:
        fields["hold"] = _MIXED
    elif hold_s := max(holds_s, default=0):
        fields["hold"] = f"{hold_s:.10g}s" if hold_s % 60 else f"{hold_s / 60:.0f}min"
    fields["unit"] = channel.unit
    return fields | ({} if channel.pin is None else {"pin": str(channel.pin)})


def asked_edit(
    form: Mapping[str, str], channels: Sequence[ChannelWords], others: Sequence[KnownBoard]
) -> Edit:
    if "undo" in form:
        return Edit(undo=True)
    if "learn" in form:
        return Edit(learn=form["learn"] == "on")
    if "channel" not in form:
        return Edit(name=board_name(form["name"], others))
    if "add" in form:
        name = plain_name(form["channel"])
        if name.casefold() in (one.name.casefold() for one in channels):
            raise StepwatchError(f"a sensor is called {name} already: choose another name")
        if "topic" in form:
            return Edit(sensors=_topic(name, form["topic"].strip()))
        return Edit(adc={name: _pin(form["pin"].strip())})
    for channel in channels:
        if channel.name == form["channel"]:
            is_removed = "remove" in form
            return Edit(remove=[channel.name]) if is_removed else _changed(form, channel)
    raise StepwatchError(f"{form['channel']} has been removed meanwhile, so nothing was changed")


def _changed(form: Mapping[str, str], channel: ChannelWords) -> Edit:
    name, now, typed = channel.name, channel_fields(channel), {}
    for field in now.keys() & form.keys():
        text, shown = form[field].strip(), form.get(f"was_{field}", now[field])
        if text != shown.strip():
            if now[field] not in (shown, text):
                raise StepwatchError(
                    f"“{LABELS[field]}” has been changed to {now[field] or 'nothing'} meanwhile. "
                    "To replace that, press Change again"
                )
            typed[field] = text
    edit, wanted = Edit(), now | typed
    for side in typed.keys() & SIDES:
        getattr(edit, side)[name] = _number(typed[side], channel.unit) if typed[side] else None
    has_limit = any(wanted[side] for side in SIDES)
    if typed.get("hold", "") not in _NO_HOLD and not has_limit:
        raise StepwatchError("“Hold” is for a limit: fill in “Alarm above” or “Alarm below” too")
    # The hold that the form shows is for a new limit too.
    if has_limit and typed.keys() & {*SIDES, "hold"} and wanted["hold"] != _MIXED:
        edit.hold_s[name] = 0 if wanted["hold"] in _NO_HOLD else parse_duration(wanted["hold"])
    if "unit" in typed:
        edit.units[name] = typed["unit"]
    if "pin" in typed:
        edit.adc[name] = _pin(typed["pin"])
    return edit


def _number(text: str, unit: str) -> float:
    """Take it as the page prints it, too."""
    digits = text.removesuffix(unit).strip().replace("−", "-")
    try:
        number = float(digits.replace(",", "") if _THOUSANDS.fullmatch(digits) else digits)
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise StepwatchError(f"“{text}” is no number: write a limit like 20,000 or -4.5")
    return number


def _topic(name: str, topic: str) -> dict[str, dict[str, Any]]:
    if set(name) & set("=/#") or len(name.encode()) > LONGEST_NAME:
        raise StepwatchError(f"a sensor's name takes up to {LONGEST_NAME} letters, and no = / or #")
    try:
        return topic_sensors([f"{name}={topic}"])
    except StepwatchError:
        raise StepwatchError(
            "give one topic with no wildcard, such as zigbee2mqtt/freezer#temperature"
        ) from None


def _pin(text: str) -> int | str:
    return int(text) if _PIN_NUMBER.fullmatch(text) else text
