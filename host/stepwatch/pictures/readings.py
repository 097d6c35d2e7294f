"""A monitor's pictures: the readings round one alarm, and a channel's history."""

import sqlite3
import threading
import time
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from dateutil.tz import tzlocal
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num
from matplotlib.figure import Figure

from stepwatch.arrays import Floats
from stepwatch.database.boards import KnownBoard
from stepwatch.database.events import Event
from stepwatch.database.series import Outline, Series
from stepwatch.database.verdicts import find_trace
from stepwatch.link.clock import iso_time
from stepwatch.pictures.drawing import ALARM, INK, LEVEL, SIGNAL, new_figure, render, tidy
from stepwatch.text import printable
from stepwatch.times import timestamp

WIDE, NARROW = 8.4, 3.7  # inches: for a desk, and for a phone
_FEATURES = {"spread": "shaking", "counter": "rise a reading", "angle": "heading"}
_DATE_FORMATS: dict[str, Any] = {  # by the ticks' unit, from years to seconds
    "formats": ["%Y", "%b", "%d", "%H:%M", "%H:%M", ":%S.%f"],
    "zero_formats": ["", "%Y", "%b", "%b %d", "%H:%M", ":%S.%f"],
    "offset_formats": ["", "%Y", "%b %Y", "%b %d", "%b %d", "%b %d, %H:%M"],
}
_MOST_MARKED = 300
_LONGEST_LABEL = 20
_drawing = threading.Lock()  # matplotlib is not safe in threads


def alarm_picture(
    connection: sqlite3.Connection, alarm: Event, kind: str, width: float = 6.0
) -> bytes | None:
    """Draw the history and the board's own trace, or return None if there is neither."""
    trace, at, change = find_trace(connection, alarm), alarm.seconds(), alarm.change_seconds()
    reach = max(3 * (at - change), 3 * -trace.seconds()[0] if trace else 60)
    outline = Series(connection, alarm.board, alarm.channel or "").outline(at - reach, at + reach)
    has_history = bool((outline.times < change).any())
    if not (trace or has_history):
        return None
    is_feature = bool(trace and trace.of != "level")
    # A trace adds to history only where that has a gap, or where it shows means.
    spacing = np.diff(outline.times[abs(outline.times - at) < reach / 3])
    is_covered = len(spacing) > 20 and spacing.max() < 3 * spacing.mean() and outline.times[-1] > at
    if trace and is_covered and not is_feature and trace.every_s < 2 * spacing.mean():
        trace = None
    label = _label(alarm.channel or "", alarm.unit)
    with _drawing:
        figure = new_figure(width, 4.2 if has_history and is_feature else 3)
        rows = figure.subplots(1 + (has_history and is_feature), sharex=True, squeeze=False)[:, 0]
        if has_history:
            _draw_outline(rows[0], outline)
        if trace:
            times, name = _moments(at + trace.seconds()), _FEATURES.get(trace.of, "board's trace")
            rows[-1].plot(times, trace.values(), ".-", color=LEVEL, label=name)
        for axes in rows:
            axes.axvline(_moments(change), color=INK, linestyle="--", linewidth=0.9, label="change")
            axes.axvline(_moments(at), color=ALARM, linewidth=1.2, label="alarm")
        if alarm.kind != "spread" and alarm.before is not None and alarm.after is not None:
            start, stop = rows[-1].get_xlim()
            levels = [alarm.before, alarm.after]
            if alarm.kind != "angle" and (trace or alarm.kind != "counter"):
                style = {"color": INK, "linestyle": ":", "label": "before, after"}
                rows[-1].hlines(
                    levels, [start, _moments(change)], [_moments(change), stop], **style
                )
                rows[-1].set_xlim(start, stop)
        return _finish(figure, rows, label, kind)


def history_picture(
    connection: sqlite3.Connection,
    board: KnownBoard,
    channel: str,
    last_s: float,
    kind: str,
    width: float = WIDE,
) -> bytes:
    stop, series = time.time(), Series(connection, board.board, channel)
    last_s = min(last_s, max(10, stop - series.first_time()))  # a young history fills the picture
    outline = series.outline(stop - last_s, stop)
    query = (
        "SELECT time FROM events WHERE board = ? AND channel = ? AND time > ? AND event = 'alarm'"
    )
    rows = connection.execute(query, (board.board, channel, iso_time(stop - last_s)))
    moments = (timestamp(row[0]) for row in rows)
    alarms = list({at * _MOST_MARKED // last_s: at for at in moments}.values())  # one to a spot
    with _drawing:
        figure = new_figure(width, 3)
        axes = figure.subplots()
        _draw_outline(axes, outline)
        if alarms:
            top = axes.get_xaxis_transform()
            axes.plot(
                _moments(alarms),
                [0.98] * len(alarms),
                "v",
                color=ALARM,
                transform=top,
                label="alarm",
            )
        if not len(outline.times):
            axes.text(0.5, 0.5, "no readings", ha="center", color=INK, transform=axes.transAxes)
            axes.set_yticks([])
        axes.set_xlim(_moments(stop - last_s), _moments(stop))
        return _finish(figure, [axes], _label(channel, board.channels[channel].unit), kind)


def _draw_outline(axes: Axes, outline: Outline) -> None:
    times = _moments(outline.times)
    if (outline.highs > outline.lows).any():
        axes.fill_between(times, outline.lows, outline.highs, color=SIGNAL, alpha=0.3, lw=0)
    style = ".-" if len(outline.times) < 40 else "-"
    axes.plot(times, outline.means, style, color=SIGNAL, linewidth=1.1, label="readings")


def _label(channel: str, unit: str | None) -> str:
    name = channel if len(channel) <= _LONGEST_LABEL else channel[: _LONGEST_LABEL - 1] + "…"
    return printable(f"{name} ({unit})" if unit else name)


def _finish(figure: Figure, rows: Iterable[Axes], label: str, kind: str) -> bytes:
    keys: dict[str, Any] = {}
    for axes in rows:
        tidy(axes)
        axes.set_ylabel(label, parse_math=False)
        axes.margins(x=0)
        axes.ticklabel_format(axis="y", useOffset=False, scilimits=(-5, 9))
        handles, labels = axes.get_legend_handles_labels()
        keys |= dict(zip(labels, handles, strict=True))
    is_narrow = figure.get_figwidth() < 5
    locator = AutoDateLocator(tzlocal(), minticks=3, maxticks=6 if is_narrow else 9)
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator, tzlocal(), **_DATE_FORMATS))
    figure.legend(
        keys.values(),
        keys,
        loc="outside lower center",
        ncols=3 if is_narrow else 5,
        frameon=False,
        fontsize="small",
        columnspacing=1.2,
        handlelength=1.5,
    )
    return render(figure, kind)


def _moments(seconds: Floats | Sequence[float] | float) -> Any:
    return date2num((1e6 * np.asarray(seconds, dtype=float)).astype("datetime64[us]"))
