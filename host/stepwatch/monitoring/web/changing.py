"""A board's page: its setup, and the forms that change it."""

from collections.abc import Mapping
from pathlib import Path

from flask import Flask, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from stepwatch.boards.edits import Edit
from stepwatch.boards.setup import SIDES
from stepwatch.database.boards import KnownBoard, find_board
from stepwatch.database.schema import reading
from stepwatch.database.setups import stored_snapshot
from stepwatch.errors import StepwatchError
from stepwatch.units import parse_duration
from stepwatch.workflows.board import change_board, forget_board
from stepwatch.workflows.describe import ChannelWords, describe


class Changing:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._outcomes: dict[str, list[str]] = {}  # each board's warnings, to be shown once

    def add_to(self, app: Flask) -> None:
        app.add_url_rule("/boards/<board>", view_func=self.board, methods=["GET", "POST"])
        app.jinja_env.globals["channel_fields"] = _fields

    def board(self, board: str) -> ResponseReturnValue:
        with reading(self._path) as connection:
            known = find_board(connection, board)
        if request.method != "POST":
            return self._page(known, outcome=self._outcomes.pop(known.board, None))
        try:
            if "forget" in request.form:
                forget_board(self._path, known)
                return redirect(url_for("boards"), 303)
            _, self._outcomes[known.board] = change_board(
                self._path, known, _edit(request.form, known)
            )
        except StepwatchError as error:
            return self._page(known, problem=str(error)), 400
        return redirect(url_for("board", board=known.board), 303)

    def _page(self, board: KnownBoard, outcome: list[str] | None = None, problem: str = "") -> str:
        with reading(self._path) as connection:
            words = describe(stored_snapshot(connection, board))
        return render_template(
            "board.html", board=board, words=words, outcome=outcome, problem=problem
        )


def _fields(channel: ChannelWords) -> dict[str, str]:
    fields = dict.fromkeys((*SIDES, "hold"), "")
    for limit in channel.limits:
        fields |= {side: f"{limit[side]:.15g}" for side in SIDES if limit.get(side) is not None}
        if hold_s := limit.get("hold_s"):
            fields["hold"] = f"{hold_s:.10g}s" if hold_s % 60 else f"{hold_s / 60:.0f}min"
    return (
        fields | {"unit": channel.unit} | ({} if channel.pin is None else {"pin": str(channel.pin)})
    )


def _edit(form: Mapping[str, str], board: KnownBoard) -> Edit:
    """Only a field that differs from what the page showed is a change, so two people can edit."""
    if "undo" in form:
        return Edit(undo=True)
    if "learn" in form:
        return Edit(learn=form["learn"] == "on")
    if "channel" not in form:
        return Edit(name=form["name"])
    name = form["channel"]
    if "remove" in form:
        return Edit(remove=[name])
    if "add" in form and name in board.channels:
        raise StepwatchError(f"there is a channel {name} already: choose another name")
    edit = Edit()
    for field in ("pin", "unit", *SIDES, "hold"):
        if (text := form.get(field, "").strip()) == form.get(f"was_{field}", ""):
            continue
        if field == "pin":
            edit.adc[name] = int(text) if text.isdecimal() else text
        elif field == "unit":
            edit.units[name] = text
        elif field == "hold":
            edit.hold_s[name] = parse_duration(text) if text else 0
        else:
            getattr(edit, field)[name] = _number(text) if text else None
    return edit


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise StepwatchError(f"{text!r} is no number: write a limit like 20000 or -4.5") from None
