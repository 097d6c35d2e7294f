"""A channel's page: its history at any moment and any scale, with that time's events."""

import sqlite3
import time
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache
from pathlib import Path
from typing import Self

from flask import Flask, abort, render_template, request

from stepwatch.database.moves import STANDS_ALONE
from stepwatch.database.schema import reading
from stepwatch.database.series import Series
from stepwatch.errors import StepwatchError
from stepwatch.link.clock import iso_time
from stepwatch.monitoring.recorder import Recorder
from stepwatch.monitoring.web.chart import Chart, time_ticks
from stepwatch.monitoring.web.health import Health
from stepwatch.monitoring.web.listing import listing
from stepwatch.times import timestamp
from stepwatch.units import parse_duration

SPANS = {name: parse_duration(name) for name in ("minute", "hour", "day", "week", "month", "year")}
_SHORTEST_S, _LONGEST_S = 0.5, 20 * SPANS["year"]
_EARLIEST, _LATEST = SPANS["week"], 1e10  # moments that every system can put a date to
_ROUND = 3  # times a stretch's length, to see it with what came before and after
_REDRAW_S = 5, 60  # at the least and the most. Each writes the latest readings to the disk
_MARK_WIDTH = 0.12  # of the chart: a fingertip, on a phone


@dataclass(frozen=True)
class Window:
    length_s: float
    middle: float | None = None  # or else it ends now, and moves on

    @classmethod
    def asked(cls) -> Self:
        length_s = parse_duration(request.args.get("span") or "hour")
        at = request.args.get("at")
        return cls(min(max(length_s, _SHORTEST_S), _LONGEST_S), _moment(at) if at else None)

    @classmethod
    def round(cls, start: float, stop: float, least_s: float = SPANS["hour"]) -> Self:
        return cls(max(_ROUND * (stop - start), least_s), (start + stop) / 2)

    def ends(self) -> tuple[float, float]:
        """It never reaches into the future, unless all of it lies there."""
        stop = now = time.time()
        if self.middle is not None:
            stop = self.middle + self.length_s / 2
            stop = now if self.middle <= now < stop else stop
        return max(stop - self.length_s, _EARLIEST), stop

    def moved(self, lengths: float) -> "Window":
        middle = self.ends()[1] + (lengths - 0.5) * self.length_s
        return Window(self.length_s, middle if middle + self.length_s / 2 < time.time() else None)

    def scaled(self, length_s: float) -> "Window":
        return Window(length_s, self.middle)

    def query(self) -> dict[str, str | None]:
        named = (name for name, length_s in SPANS.items() if length_s == self.length_s)
        at = None if self.middle is None else f"{self.middle:.3f}"
        return {"span": next(named, f"{self.length_s:.3f}"), "at": at}


@dataclass
class Mark:
    """Alarms that are too close to be told apart share one, which zooms in on them."""

    number: int  # of the first
    first: float
    last: float
    count: int = 1

    def is_one_moment(self) -> bool:
        return self.last - self.first < _MARK_WIDTH * _SHORTEST_S

    def window(self) -> Window:
        return Window.round(self.first, self.last, _SHORTEST_S)


class History:
    def __init__(self, path: Path, health: Health, recorder: Recorder) -> None:
        self._path, self._health, self._recorder = path, health, recorder
        self._chart = lru_cache(8)(self._draw)  # since an open page asks every two seconds

    def add_to(self, app: Flask) -> None:
        app.add_url_rule("/channel", view_func=self.channel)

    def channel(self) -> str:
        name, window = request.args["name"], Window.asked()
        with reading(self._path) as connection:
            standing = self._health.of(connection, request.args["board"])
            if not standing or name not in standing.board.channels:
                abort(404, "That sensor has been removed. Its alarms are under “All events”.")
            board, (start, stop) = standing.board.board, window.ends()
            redraw_s = min(max(window.length_s / 200, _REDRAW_S[0]), _REDRAW_S[1])
            unit = standing.board.channels[name].unit
            chart = self._chart(board, name, unit, window, time.time() // redraw_s)
            where = "board = ? AND (channel = ? OR channel IS NULL) AND time BETWEEN ? AND ?"
            return render_template(
                "channel.html",
                standing=standing,
                name=name,
                window=window,
                spans=SPANS,
                chart=chart,
                ends=[iso_time(chart.start), iso_time(chart.stop)],
                ticks=time_ticks(chart.start, chart.stop),
                marks=_marks(connection, board, name, chart),
                listing=listing(connection, where, board, name, iso_time(start), iso_time(stop)),
            )

    def _draw(self, board: str, name: str, unit: str, window: Window, _version: float) -> Chart:
        self._recorder.catch_up()
        start, stop = window.ends()
        with reading(self._path) as connection:
            series = Series(connection, board, name)
            if window.middle is None and (first := series.first_time()):
                query = "SELECT min(time) FROM events WHERE board = ? AND channel = ?"
                [earliest] = connection.execute(query, (board, name)).fetchone()
                first = min(first, timestamp(earliest)) if earliest else first
                start = max(start, min(first, stop - SPANS["minute"]))  # a young history fills it
            return Chart(series, start, stop, unit)


def _marks(connection: sqlite3.Connection, board: str, name: str, chart: Chart) -> list[Mark]:
    query = f"""
        SELECT number, time FROM events WHERE board = ? AND channel = ? AND time BETWEEN ? AND ?
        AND event = 'alarm' AND {STANDS_ALONE} ORDER BY time
    """
    marks: list[Mark] = []
    ends = iso_time(chart.start), iso_time(chart.stop)
    for number, when in connection.execute(query, (board, name, *ends)):
        moment = timestamp(when)
        if marks and moment - marks[-1].first < _MARK_WIDTH * (chart.stop - chart.start):
            marks[-1].last = moment
            marks[-1].count += 1
        else:
            marks.append(Mark(number, moment, moment))
    return marks


def _moment(text: str) -> float:
    """Read seconds since 1970, as links give them, or a date and time in the monitor's zone."""
    try:
        is_seconds = text.replace(".", "", 1).removeprefix("-").isdecimal()
        moment = float(text) if is_seconds else datetime.fromisoformat(text).timestamp()
    except (ValueError, OverflowError, OSError):
        raise StepwatchError(f"{text!r} is no time: write it like 2025-03-01 14:30") from None
    return min(max(moment, _EARLIEST + _SHORTEST_S), _LATEST)
