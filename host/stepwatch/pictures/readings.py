"""A monitor's pictures: the readings round one alarm, and a channel's history."""

import sqlite3
import threading
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from dateutil.rrule import MINUTELY, SECONDLY
from dateutil.tz import tzlocal
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num
from matplotlib.figure import Figure

from stepwatch.arrays import Floats
from stepwatch.companions.history import expected_history
from stepwatch.database.boards import KnownBoard
from stepwatch.database.events import Event
from stepwatch.database.series import Outline, Series
from stepwatch.database.verdicts import find_trace
from stepwatch.link.clock import iso_time
from stepwatch.pictures.drawing import (
    ALARM,
    EXPECTED,
    GRID,
    INK,
    LEVEL,
    SIGNAL,
    new_figure,
    render,
    tidy,
)
from stepwatch.text import printable
from stepwatch.times import timestamp

WIDE, NARROW = 8.4, 3.7  # inches: for a desk, and for a phone
_FEATURES = {"spread": "shaking", "counter": "rise a reading", "angle": "heading"}
_DATE_FORMATS: dict[str, Any] = {  # by the ticks' unit, from years to seconds
    "formats": ["%Y", "%b", "%b %d", "%H:%M", "%H:%M", "%H:%M:%S.%f"],
    "zero_formats": ["", "%Y", "%b %d", "%b %d", "%H:%M", "%H:%M:%S.%f"],
    "offset_formats": ["", "%Y", "%Y", "%b %d", "%b %d", "%b %d"],
}
_DPI = 180  # sharp on a phone
_LEAST_S = 20  # that a change is taken to have lasted, with no trace to go by
_MOST_MARKED = 300
_FEW_POINTS = 40  # which are each marked
_TOP_SCORE = 1.25
_LONGEST_LABEL = 20
_drawing = threading.Lock()  # matplotlib is not safe in threads


class Colors(NamedTuple):
    paper: str
    text: str
    grid: str
    ink: str
    level: str
    alarm: str


LIGHT = Colors("white", "#1c2733", GRID, INK, LEVEL, ALARM)
DARK = Colors("#12181f", "#dfe6ed", "#27313c", "#a3b0bd", "#e4f1fb", "#ff9552")  # as in page.css


@contextmanager
def _drawn_in(colors: Colors) -> Iterator[None]:
    style: Any = dict.fromkeys(("figure.facecolor", "axes.facecolor"), colors.paper)
    style |= dict.fromkeys(("text.color", "axes.labelcolor"), colors.text)
    style |= dict.fromkeys(("xtick.labelcolor", "ytick.labelcolor"), colors.text)
    style |= dict.fromkeys(("axes.edgecolor", "xtick.color", "ytick.color"), colors.ink)
    with _drawing, rc_context(style):
        yield


def alarm_picture(
    connection: sqlite3.Connection,
    alarm: Event,
    kind: str,
    width: float = WIDE,
    colors: Colors = LIGHT,
) -> bytes | None:
    """Draw the history and the board's own trace, or return None if there is neither."""
    trace, at, change = find_trace(connection, alarm), alarm.seconds(), alarm.change_seconds()
    reach = 3 * max(at - change, max(-trace.seconds()[0], trace.every_s) if trace else _LEAST_S)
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
    with _drawn_in(colors):
        figure = new_figure(width, 4.2 if has_history and is_feature else 3, _DPI)
        rows = figure.subplots(1 + (has_history and is_feature), sharex=True, squeeze=False)[:, 0]
        if has_history:
            _draw_outline(rows[0], outline)
        if alarm.kind == "against":
            _draw_expected(rows[0], connection, alarm, reach)
        if trace:
            times, name = (
                _moments(at + trace.seconds()),
                _FEATURES.get(trace.of, "kept by the board"),
            )
            rows[-1].plot(times, trace.values(), ".-", color=colors.level, label=name)
        for axes in rows:
            style: dict[str, Any] = {"color": colors.ink, "linestyle": "--", "linewidth": 0.9}
            axes.axvline(_moments(change), label="change", **style)
            axes.axvline(_moments(at), color=colors.alarm, linewidth=1.2, label="alarm")
        if len(outline.times) + len(trace.points if trace else b"") < 2:  # which spans no time
            rows[-1].set_xlim(_moments(at - reach), _moments(at + reach))
        if alarm.limit is not None:
            words = f"limit, {alarm.limit:,.10g}"
            rows[0].axhline(alarm.limit, color=colors.alarm, linestyle="-.", label=words)
        if alarm.kind == "stay" and alarm.after is not None:
            style = {"color": colors.ink, "linestyle": ":", "label": "stayed past"}
            rows[0].hlines(alarm.after, _moments(change), _moments(at), **style)
        # What a limit's alarm gives as its level before may be the limit itself.
        if alarm.kind not in ("spread", "angle", "limit", "stay", "against") and (
            trace or alarm.kind != "counter"
        ):
            _draw_levels(rows[-1], alarm, colors)
        return _finish(figure, rows, label, kind, colors)


def _draw_expected(axes: Axes, connection: sqlite3.Connection, alarm: Event, reach: float) -> None:
    """The alarm tells what was expected at its own moment, and history the rest."""
    at = alarm.seconds()
    times, expected = expected_history(connection, alarm, at - reach, at + reach)
    axes.plot(_moments(times), expected, color=EXPECTED, linewidth=1.1, zorder=1.5)
    axes.plot(_moments(at), alarm.before or 0, "o-", color=EXPECTED, label="expected")


def _draw_levels(axes: Axes, alarm: Event, colors: Colors) -> None:
    if alarm.before is not None and alarm.after is not None:
        (start, stop), change = axes.get_xlim(), _moments(alarm.change_seconds())
        style: dict[str, Any] = {"color": colors.ink, "linestyle": ":", "label": "before, after"}
        axes.hlines([alarm.before, alarm.after], [start, change], [change, stop], **style)
        axes.set_xlim(start, stop)


def history_picture(
    connection: sqlite3.Connection, board: KnownBoard, channel: str, last_s: float, kind: str
) -> bytes:
    width, colors = WIDE, LIGHT
    stop, series = time.time(), Series(connection, board.board, channel)
    last_s = min(last_s, max(10, stop - series.first_time()))  # a young history fills the picture
    outline = series.outline(stop - last_s, stop)
    scores = series.scores().outline(stop - last_s, stop)
    query = (
        "SELECT time FROM events WHERE board = ? AND channel = ? AND time > ? AND event = 'alarm'"
    )
    found = connection.execute(query, (board.board, channel, iso_time(stop - last_s)))
    moments = (timestamp(moment) for [moment] in found)
    alarms = list({at * _MOST_MARKED // last_s: at for at in moments}.values())  # one to a spot
    with _drawn_in(colors):
        has_scores = len(scores.times) > 0
        figure = new_figure(width, 3.9 if has_scores else 3)
        heights = [3, 1][: 1 + has_scores]
        rows = figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)[
            :, 0
        ]
        axes = rows[0]
        _draw_outline(axes, outline)
        if has_scores:
            _draw_scores(rows[1], scores, colors)
        if alarms:
            top = axes.get_xaxis_transform()
            axes.plot(
                _moments(alarms),
                [0.98] * len(alarms),
                "v",
                color=colors.alarm,
                transform=top,
                label="alarm",
            )
        if not len(outline.times):
            axes.text(0.5, 0.5, "no readings", ha="center", transform=axes.transAxes)
            axes.set_yticks([])
        axes.set_xlim(_moments(stop - last_s), _moments(stop))
        return _finish(figure, rows, _label(channel, board.channels[channel].unit), kind, colors)


def _draw_outline(axes: Axes, outline: Outline) -> None:
    times = _moments(outline.times)
    if (outline.highs > outline.lows).any():
        axes.fill_between(times, outline.lows, outline.highs, color=SIGNAL, alpha=0.3, lw=0)
    style = ".-" if len(outline.times) < _FEW_POINTS else "-"
    axes.plot(times, outline.means, style, color=SIGNAL, linewidth=1.1, label="readings")


def _draw_scores(axes: Axes, scores: Outline, colors: Colors) -> None:
    """Each moment's highest, since that is what comes near an alarm."""
    times, peaks = _moments(scores.times), np.minimum(scores.highs, _TOP_SCORE)
    axes.fill_between(times, peaks, color=colors.ink, alpha=0.25, lw=0)
    axes.plot(times, peaks, ".-" if len(times) < _FEW_POINTS else "-", color=colors.ink, lw=0.8)
    axes.axhline(
        1, color=colors.alarm, linestyle="--", linewidth=0.9, label="a score of 1 is an alarm"
    )
    axes.set(ylim=(0, 1.05 * _TOP_SCORE), yticks=[0, 1], ylabel="score")


def _label(channel: str, unit: str | None) -> str:
    name = channel if len(channel) <= _LONGEST_LABEL else channel[: _LONGEST_LABEL - 1] + "…"
    return printable(f"{name} ({unit})" if unit else name)


def _finish(figure: Figure, rows: Iterable[Axes], label: str, kind: str, colors: Colors) -> bytes:
    keys: dict[str, Any] = {}
    for axes in rows:
        tidy(axes, colors.grid)
        axes.set_ylabel(axes.get_ylabel() or label, parse_math=False)
        axes.margins(x=0)
        axes.ticklabel_format(axis="y", useOffset=False, scilimits=(-5, 9))
        handles, labels = axes.get_legend_handles_labels()
        keys |= dict(zip(labels, handles, strict=True))
    is_narrow = figure.get_figwidth() < WIDE
    locator, formatter = date_ticks(5 if is_narrow else 8)
    axes.tick_params(labelsize="small" if is_narrow else "medium")
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(formatter)
    figure.legend(
        keys.values(),
        keys,
        loc="outside lower center",
        ncols=3 if is_narrow else 6,
        frameon=False,
        fontsize="small",
        columnspacing=1.2,
        handlelength=1.5,
    )
    return render(figure, kind)


def date_ticks(most: int) -> tuple[AutoDateLocator, ConciseDateFormatter]:
    """Round moments in this computer's time zone, and their labels."""
    locator = AutoDateLocator(tzlocal(), minticks=2, maxticks=most)
    locator.intervald |= {unit: [1, 2, 5, 10, 15, 30] for unit in (MINUTELY, SECONDLY)}
    return locator, ConciseDateFormatter(locator, tzlocal(), **_DATE_FORMATS)


def _moments(seconds: Floats | Sequence[float] | float) -> Any:
    return date2num((1e6 * np.asarray(seconds, dtype=float)).astype("datetime64[us]"))
