"""The page's recalibration: work it out, show it, and apply it. Each step takes a while."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from flask import Flask, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from stepwatch.database.boards import find_board
from stepwatch.database.schema import reading
from stepwatch.errors import StepwatchError
from stepwatch.monitoring.recorder import Recorder
from stepwatch.workflows.recalibrate import Recalibration, recalibrate


@dataclass
class _Job:
    stage: str = "new"  # then working, ready, perhaps asking, applying and applied, or failed
    result: Recalibration | None = None
    words: list[str] = field(default_factory=list)


class Recalibrating:
    def __init__(self, path: Path, recorder: Recorder) -> None:
        self._path, self._recorder = path, recorder
        self._jobs: dict[str, _Job] = {}  # by board
        self._lock = threading.Lock()

    def add_to(self, app: Flask) -> None:
        app.add_url_rule(
            "/recalibrate/<board>", view_func=self.recalibration, methods=["GET", "POST"]
        )

    def recalibration(self, board: str) -> ResponseReturnValue:
        with reading(self._path) as connection:
            known = find_board(connection, board)
        job = self._jobs.setdefault(known.board, _Job())
        if request.method != "POST":
            return render_template("recalibration.html", board=known, job=job)
        with self._lock:
            if "apply" in request.form:
                if job.stage == "ready" and job.result and job.result.risks:
                    job.stage = "asking"
                elif job.stage == "ready":
                    _start(job, "applying", "applied", lambda: self._apply(job))
            elif "sure" in request.form:
                if job.stage == "asking":
                    is_sure = request.form["sure"] == "yes"
                    job.stage = "ready"
                    if is_sure:
                        _start(job, "applying", "applied", lambda: self._apply(job))
            elif job.stage not in ("working", "applying"):
                job.result, job.words = None, []
                _start(job, "working", "ready", lambda: self._work_out(job, known.board))
        return redirect(url_for("recalibration", board=known.board), 303)

    def _work_out(self, job: _Job, board: str) -> None:
        self._recorder.catch_up()
        job.result = recalibrate(self._path, board)
        job.words = job.result.warnings
        job.result._calibrations.clear()  # they hold every reading

    def _apply(self, job: _Job) -> None:
        assert job.result
        job.words = job.result.apply(despite_risks=True)  # which have been accepted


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
