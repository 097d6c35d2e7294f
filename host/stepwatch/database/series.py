"""Read a channel's history back: every reading for a detector, or an outline for a picture."""

import sqlite3
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from stepwatch.arrays import Floats, is_code
from stepwatch.channel import Channel, skipped_readings
from stepwatch.database.boards import KnownBoard, find_board
from stepwatch.database.history import Run, scores_of, unpack
from stepwatch.database.schema import has_history, reading
from stepwatch.errors import StepwatchError
from stepwatch.text import counted
from stepwatch.units import HOUR_S

_MOST_READ = 5_000_000  # readings of a channel
_MOST_DRAWN = 2000  # runs, past which their hours stand for them
_BINS = 600
_GAP = 2.5  # times the spacing of readings, or the width of a bin
_HOURS_GAP_S = 1.5 * HOUR_S
_WIDE_HOUR = 10  # bins, from which an hour is drawn over its length and not as a point
_RECENT_HOURS = 30 * 24
_ODD_HOURS = 100  # one in so many may hold a glitch
_FEWEST_FOR_SPAN = 30  # readings, since a handful can lie close together by chance
_SERIES = "series = (SELECT series FROM series WHERE board = ? AND channel = ?)"
# No run is much longer than an hour, so the key finds those that touch a time.
_TOUCHES = "start BETWEEN ? - 3700 AND ? AND stop >= ? ORDER BY start"


@dataclass(frozen=True)
class Outline:
    times: Floats
    lows: Floats  # all are NaN at a gap
    means: Floats
    highs: Floats
    has_hours: bool = False  # in place of some readings


@dataclass(frozen=True)
class Series:
    connection: sqlite3.Connection
    board: str
    channel: str

    def runs(self, start: float, stop: float, most: float = np.inf) -> list[Run]:
        """Return the runs that touch this time, or the latest that hold about `most` readings."""
        runs: list[Run] = []
        query = "start, stop, rate, data, count FROM readings"
        for *head, data, count in self._select(query, _TOUCHES + " DESC", start, stop, start):
            if (most := most - count) < 0 and runs:
                break
            runs.append(Run(head[0], head[1], head[2], unpack(data, count)))
        return runs[::-1]

    def scores(self) -> "Series":
        return replace(self, board=scores_of(self.board))

    def usual_span(self) -> tuple[float, float, int] | None:
        """Return how low and how high it has ordinarily gone of late, and in how many hours."""
        where = "1 ORDER BY hour DESC LIMIT ?"
        hours = self._select("low, high, count FROM hours", where, _RECENT_HOURS).fetchall()
        if sum(count for _, _, count in hours) < _FEWEST_FOR_SPAN:
            return None
        lows, highs, _ = np.sort(hours, axis=0).T
        odd = min(1 + len(hours) // _ODD_HOURS, len(hours) // 3)
        return float(lows[odd]), float(highs[-1 - odd]), len(hours)

    def first_time(self) -> float:
        """Return when the history starts, or 0 if there is none."""
        [[start]], [[hour]] = (
            self._select(what, "1").fetchall() or [[None]]
            for what in ("min(start) FROM readings", "min(hour) FROM hours")
        )
        if hour is not None and not (start and start < (hour + 1) * HOUR_S):
            return float(hour * HOUR_S)
        return float(start or 0)

    def outline(self, start: float, stop: float) -> Outline:
        """Hours stand for the readings only where those are too many, or no longer kept."""
        width = (stop - start) / _BINS
        starts = self._select("start FROM readings", _TOUCHES, start, stop, start)
        is_few = width < HOUR_S and len(starts.fetchmany(_MOST_DRAWN + 1)) <= _MOST_DRAWN
        oldest = self._select("(start + stop) / 2 FROM readings", "1 ORDER BY start").fetchone()
        runs = self.runs(start, stop) if is_few else []
        end_hour = oldest[0] // HOUR_S if oldest and is_few else np.inf
        hours = self._hours(start, stop, end_hour, is_wide=width < HOUR_S / _WIDE_HOUR)
        points = np.concatenate([hours, *(_points(run, width) for run in runs)], axis=1)
        points = points[:, (points[0] >= start) & (points[0] <= stop) & (abs(points[2]) < 1e30)]
        outline = _binned(points[:, points[0].argsort(kind="stable")], width)
        return replace(outline, has_hours=bool(hours.size))

    def _hours(self, start: float, stop: float, end_hour: float, is_wide: bool) -> Floats:
        """Return them as `_points` does."""
        rows = self._select(
            "(hour + 0.5) * 3600, low, total / count, high, 0 FROM hours",
            "hour >= ? AND hour < ? ORDER BY hour",
            start // HOUR_S,
            min(stop / HOUR_S, end_hour),
        ).fetchall()
        points = np.array(rows, dtype=float).reshape(-1, 5).T
        points[4] = _HOURS_GAP_S
        if is_wide:
            reach = HOUR_S / 2 - (stop - start) / _BINS  # so that no two hours share a bin
            points = np.repeat(points, 2, axis=1)
            points[0] = np.clip(points[0] + np.tile([-reach, reach], len(rows)), start, stop)
            points[4, 1::2] = 0  # only the hour that follows at once is joined to it
        return points

    def _select(self, what: str, where: str, *values: float) -> sqlite3.Cursor:
        if not has_history(self.connection):
            return self.connection.execute("SELECT 1 WHERE 0")
        query = f"SELECT {what} WHERE {_SERIES} AND {where}"
        return self.connection.execute(query, (self.board, self.channel, *values))


def _points(run: Run, width: float) -> Floats:
    """Return times, lows, means, highs, and how long a pause after each would be a gap.

    A run that is narrower than a bin is one point.
    """
    known, gap_s = run.values[np.abs(run.values) < 1e30], _GAP / run.rate_hz
    if run.stop - run.start < width and len(known):
        middle = (run.start + run.stop) / 2
        return np.array([[middle], [known.min()], [known.mean()], [known.max()], [gap_s]])
    return np.stack([run.times(), *[run.values] * 3, np.full(len(run.values), gap_s)])


def _binned(points: Floats, width: float) -> Outline:
    if not points.size:
        return Outline(points[0], points[1], points[2], points[3])
    is_gap = np.diff(points[0]) > np.maximum(points[4, :-1], _GAP * width)
    firsts = np.flatnonzero(np.diff(points[0] // width, prepend=-np.inf))
    counts = np.diff(firsts, append=points.shape[1])
    times, means = np.add.reduceat(points[[0, 2]], firsts, axis=1) / counts
    lows, highs = np.minimum.reduceat(points[1], firsts), np.maximum.reduceat(points[3], firsts)
    gaps = np.flatnonzero(is_gap[firsts[1:] - 1]) + 1
    lows, means, highs = (np.insert(values, gaps, np.nan) for values in (lows, means, highs))
    return Outline(np.insert(times, gaps, times[gaps]), lows, means, highs)


def as_one(name: str, runs: Iterable[Run]) -> Channel:
    """Join the runs that are at the latest one's rate, since noise differs from rate to rate."""
    ordered = sorted({run.start: run for run in runs}.values(), key=lambda run: run.start)
    rate_hz = ordered[-1].rate_hz
    kept = [run for run in ordered if run.rate_hz == rate_hz]
    times = np.maximum.accumulate(np.concatenate([run.times() for run in kept]))
    return timed_channel(name, times, np.concatenate([run.values for run in kept]), rate_hz)


def timed_channel(name: str, times: Floats, values: Floats, rate_hz: float) -> Channel:
    intervals = np.diff(times)
    # A run's ends are timed by the host, to some hundredths of a second.
    gaps = skipped_readings(intervals, intervals > 1.5 / rate_hz + 0.05, rate_hz)
    return Channel(name, values, rate_hz, _times=times, _time_kind="utc", _gaps=gaps)


def chosen_channels(board: KnownBoard, wanted: Sequence[str | int]) -> list[str]:
    """Pick by name, its start or its number, as in a log. None means all."""
    names, chosen = list(board.channels), []
    for word in map(str, [wanted] if isinstance(wanted, str) else wanted):
        found = [name for name in names if name == word]
        found = found or [name for at, name in enumerate(names, 1) if str(at) == word]
        found = found or [name for name in names if name.casefold().startswith(word.casefold())]
        if len(found) != 1:
            raise StepwatchError(f"{board} has no one {word!r}: choose from {', '.join(names)}")
        chosen += found
    return list(dict.fromkeys(chosen)) or names


def no_history(board: KnownBoard) -> StepwatchError:
    return StepwatchError(
        f"there are no readings of {board} from that time: leave `stepwatch monitor` running, "
        "or for a board too fast for that, use `stepwatch record`"
    )


def read_history(
    path: str | Path,
    columns: Sequence[str | int],
    missing: Sequence[float],
    board: str | None,
    last_s: float | None,
    tell: Callable[[str], None],
) -> list[Channel]:
    channels = []
    with reading(path) as connection:
        known = find_board(connection, board)
        for name in chosen_channels(known, columns):
            start = time.time() - last_s if last_s else 0
            if runs := Series(connection, known.board, name).runs(start, np.inf, _MOST_READ):
                channel = since(as_one(name, runs), start)
                readings = np.where(is_code(channel.readings, missing), np.nan, channel.readings)
                channels.append(replace(channel, readings=readings))
                tell(f"{known}: {name}: the latest {counted(len(readings), 'reading')} of history")
    if not channels:
        raise no_history(known)
    return channels


def since(channel: Channel, start: float) -> Channel:
    assert channel._times is not None and channel.rate_hz
    at = channel._times.searchsorted(start)
    return timed_channel(channel.name, channel._times[at:], channel.readings[at:], channel.rate_hz)
