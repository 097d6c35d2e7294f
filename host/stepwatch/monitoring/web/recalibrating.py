"""The page's recalibration: work it out, show it, and apply it. Each step takes a while."""

import secrets
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from flask import Flask, abort, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from stepwatch.database.boards import find_board
from stepwatch.database.schema import reading
from stepwatch.database.setups import stored_snapshot
from stepwatch.errors import StepwatchError
from stepwatch.monitoring.recorder import Recorder
from stepwatch.monitoring.web.health import Health
from stepwatch.units import DAY_S
from stepwatch.workflows.recalibrate import Recalibration, recalibrate


class _Basis(NamedTuple):
    """What a result rests on."""

    profile_id: str
    setup_file: bytes
    verdicts: list[tuple[int, str]]


@dataclass
class _Job:
    basis: _Basis
    # Then working, ready, perhaps asking, applying and applied. Or failed, stale or replaced.
    stage: str = "new"
    result: Recalibration | None = None
    words: list[str] = field(default_factory=list)
    name: str = field(default_factory=secrets.token_hex)  # so that a form is of one result
    started: float = field(default_factory=time.time)

    def review(self, basis: _Basis) -> None:
        is_old = time.time() > self.started + DAY_S  # since the board goes on learning
        if self.stage in ("ready", "asking") and (basis != self.basis or is_old):
            self.stage, self.result, self.words = "stale", None, []
        if self.stage == "applied" and basis.profile_id != self.basis.profile_id:
            self.stage, self.words = "replaced", []


class Recalibrating:
    def __init__(self, path: Path, health: Health, recorder: Recorder) -> None:
        self._path, self._health, self._recorder = path, health, recorder
        self._jobs: dict[str, _Job] = {}  # by board
        self._lock = threading.Lock()

    def add_to(self, app: Flask) -> None:
        app.add_url_rule(
            "/recalibrate/<board>", view_func=self.recalibration, methods=["GET", "POST"]
        )

    def recalibration(self, board: str) -> ResponseReturnValue:
        with reading(self._path) as connection:
            standing = self._health.of(connection, board)
        if not standing:
            abort(404, "The monitor has forgotten that, or never heard it.")
        board, form = standing.board.board, request.form
        with self._lock:
            basis = self._basis(board)
            job = self._jobs.setdefault(board, _Job(basis))
            job.review(basis)
            if request.method != "POST":
                return render_template("recalibration.html", standing=standing, job=job)
            if "apply" in form or "sure" in form:
                if form.get("job") != job.name:
                    abort(409, "That result is out of date, so it was not applied. Look again.")
                self._answer(job, board, form.get("sure"))
            elif job.stage not in ("working", "applying"):
                new = self._jobs[board] = _Job(basis)
                _start(new, "working", "ready", lambda: self._work_out(new, board))
        return redirect(url_for("recalibration", board=board), 303)

    def _answer(self, job: _Job, board: str, sure: str | None) -> None:
        if job.stage == "ready" and not sure and job.result and job.result.risks:
            job.stage = "asking"
        elif (job.stage, sure) in (("ready", None), ("asking", "yes")):
            _start(job, "applying", "applied", lambda: self._apply(job, board))
        elif job.stage == "asking" and sure:
            job.stage = "ready"

    def _basis(self, board: str) -> _Basis:
        query = "SELECT number, verdict FROM events WHERE board = ? AND verdict IS NOT NULL"
        with reading(self._path) as connection:
            known = find_board(connection, board)
            verdicts = sorted(connection.execute(query, (board,)))
            return _Basis(known._profile, stored_snapshot(connection, known).setup_file, verdicts)

    def _work_out(self, job: _Job, board: str) -> None:
        self._recorder.catch_up()
        job.result = recalibrate(self._path, board)
        job.words = job.result.warnings
        job.result._calibrations.clear()  # they hold every reading

    def _apply(self, job: _Job, board: str) -> None:
        assert job.result
        job.words = job.result.apply(despite_risks=True)  # which have been accepted
        with self._lock:  # so that no review has an earlier basis in hand
            job.basis = self._basis(board)


def _start(job: _Job, stage: str, last_stage: str, work: Callable[[], None]) -> None:
    def run() -> None:
        ending = "failed"
        try:
            work()
            ending = last_stage
        except (StepwatchError, OSError, MemoryError) as error:
            job.words = [str(error) or "out of memory"]
        finally:
            job.stage = ending

    job.stage = stage
    threading.Thread(target=run, daemon=True).start()
