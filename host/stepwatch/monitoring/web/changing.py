"""A board's page: its setup, and the forms that change it.

A change that throws something away is first put into words by the monitor, and is then made only to
the setup that those words were about.
"""

import threading
from dataclasses import asdict, dataclass
from pathlib import Path

from flask import Flask, abort, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from stepwatch.boards.edits import Edit
from stepwatch.database.boards import known_boards
from stepwatch.database.requests import ask_monitor
from stepwatch.database.schema import reading
from stepwatch.database.setups import stored_snapshot
from stepwatch.errors import StepwatchError
from stepwatch.link.frames import checksum
from stepwatch.link.ports import WIFI
from stepwatch.monitoring.web.fields import asked_edit, channel_fields
from stepwatch.monitoring.web.health import Health, Standing
from stepwatch.monitoring.web.words import LABELS
from stepwatch.workflows.board import forget_board
from stepwatch.workflows.describe import BoardWords, describe
from stepwatch.workflows.untold import UntoldChange

_FORGETTING = "The monitor will stop expecting it. Its events and history stay"
_LOCKED_OUT = "Its Wi-Fi key will be revoked, so it must be flashed over USB to come back"


@dataclass(frozen=True)
class _Shown:
    standing: Standing
    words: BoardWords
    setup_id: str

    @property
    def can_be_reached(self) -> bool:
        """Sensors on this computer take a change even while their source is lost."""
        board = self.standing.board
        if self.standing.is_hosted:
            return self.standing.is_expected
        return board.is_heard or not board.problems

    @property
    def is_on_wifi(self) -> bool:
        return self.standing.board.port.startswith(WIFI)


@dataclass(frozen=True)
class _Outcome:
    form: dict[str, str]
    setup_id: str  # that it left
    warnings: list[str]


class Changing:
    def __init__(self, path: Path, health: Health) -> None:
        self._path, self._health = path, health
        self._outcomes: dict[str, _Outcome] = {}  # of each board's latest change
        self._lock = threading.Lock()

    def add_to(self, app: Flask) -> None:
        app.add_url_rule("/boards/<board>", view_func=self.board)
        app.add_url_rule("/boards/<board>", view_func=self.change, methods=["POST"])
        app.jinja_env.globals |= {"channel_fields": channel_fields, "labels": LABELS}

    def board(self, board: str, problem: str = "") -> str:
        shown = self._shown(board) or abort(
            404, "The monitor has forgotten that, or never heard it."
        )
        outcome = self._outcomes.get(shown.standing.board.board)
        is_news = outcome and request.args.get("done") == outcome.setup_id == shown.setup_id
        return render_template(
            "board.html",
            standing=shown.standing,
            words=shown.words,
            is_on_wifi=shown.is_on_wifi,
            outcome=outcome if is_news else None,
            problem=problem,
        )

    def change(self, board: str) -> ResponseReturnValue:
        with self._lock:  # so that a form which comes twice finds what it did the first time
            shown = self._shown(board)
            try:
                if "forget" in request.form:
                    return self._forget(shown)
                return self._change(shown) if shown else self.board(board)
            except StepwatchError as error:
                return self.board(board, str(error)), 400

    def _forget(self, shown: _Shown | None) -> ResponseReturnValue:
        if shown and "sure" not in request.form:
            return _question(shown, [_FORGETTING, *[_LOCKED_OUT] * shown.is_on_wifi])
        if shown:
            forget_board(self._path, shown.standing.board)
        return redirect(url_for("boards"), 303)

    def _change(self, shown: _Shown) -> ResponseReturnValue:
        board, form = shown.standing.board, request.form.to_dict()
        last = self._outcomes.get(board.board)
        if not (last and (last.form, last.setup_id) == (form, shown.setup_id)):
            with reading(self._path) as connection:
                others = [one for one in known_boards(connection) if one.board != board.board]
            edit = asked_edit(form, shown.words.channels, others)
            if not shown.can_be_reached:
                raise StepwatchError(f"{board} is not heard, so nothing was changed")
            wish = {"edit": asdict(edit), "of_setup": form.get("sure")}
            if _throws_away(edit, shown.words) and "sure" not in form:
                effects = ask_monitor(self._path, board.board, wish | {"only_tell": True})
                return _question(shown, effects)
            warnings = ask_monitor(self._path, board.board, wish)
            UntoldChange(self._path, board.board, edit).end()
            shown = self._shown(board.board) or shown
            self._outcomes[board.board] = _Outcome(form, shown.setup_id, warnings)
        return redirect(url_for("board", board=board.board, done=shown.setup_id), 303)

    def _shown(self, board: str) -> _Shown | None:
        with reading(self._path) as connection:
            if not (standing := self._health.of(connection, board)):
                return None
            snapshot = stored_snapshot(connection, standing.board)
        return _Shown(standing, describe(snapshot), checksum(snapshot.setup_file))


def _throws_away(edit: Edit, words: BoardWords) -> bool:
    is_moved = any(channel.name in edit.adc for channel in words.channels)
    return bool(edit.undo or edit.remove or edit.learn is False or is_moved)


def _question(shown: _Shown, effects: list[str]) -> str:
    board = shown.standing.board
    return render_template("question.html", board=board, effects=effects, sure=shown.setup_id)
