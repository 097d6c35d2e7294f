"""The monitor's terminal view: events scroll by above a table of channels."""

import time
from collections.abc import Iterable
from typing import Self

from rich.cells import cell_len
from rich.console import Console, Group
from rich.live import Live
from rich.table import Table
from rich.text import Text

from stepwatch.database.events import Event
from stepwatch.link.status import ChannelStatus
from stepwatch.monitoring.hearing.reader import Reader
from stepwatch.monitoring.monitor import Monitor
from stepwatch.text import amount, counted, printable
from stepwatch.times import brief, in_full

_REDRAW_S = 0.25
_HEADINGS = ("channel", "state", "level", "score", "scale", "last alarm")
_LONGEST_TRACE = 30
_BARS = "▁▂▃▄▅▆▇█"
_PLAIN_BARS = "_.-=^"
_STYLES = {"watching": "green", "learning": "cyan", "uncalibrated": "yellow"}
_EVENT_STYLES = {"alarm": "bold red", "settled": ""}
_EVENT_STYLES |= dict.fromkeys(("recovered", "back", "cleared", "resumed"), "green")


def _text(words: str, style: str = "") -> Text:
    return Text(printable(words), style)  # as Text, a name is never read as markup


def sparkline(values: Iterable[float | None], bars: str = _BARS) -> str:
    values = list(values)
    known = [value / 2 for value in values if value is not None] or [0]
    low, span = min(known), max(known) - min(known) or 1
    return "".join(
        " " if value is None else bars[round((value / 2 - low) / span * (len(bars) - 1))]
        for value in values
    )


class LiveView:
    def __init__(self, monitor: Monitor) -> None:
        self._monitor = monitor
        self._live = Live(console=Console(), auto_refresh=False)
        self._drawn = 0.0

    def __enter__(self) -> Self:
        self._live.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._live.stop()

    def show(self, events: list[Event]) -> None:
        for event in events:
            if event.event == "incident" and event.channels == event.channel:  # its alarm said it
                continue
            words = f"{in_full(event.time)}  {event.event:9}  {event.subject()} {event.words()}"
            style = "dim" if event.muted else _EVENT_STYLES.get(event.event, "yellow")
            self._live.console.print(_text(words + " (muted)" * bool(event.muted), style))
        if events or time.monotonic() - self._drawn > _REDRAW_S:
            self._drawn = time.monotonic()
            problems = [_text(problem, "red") for problem in self._monitor.problems()]
            boards = [
                part for reader in list(self._monitor._readers) for part in self._board(reader)
            ]
            self._live.update(Group(*boards, *problems), refresh=True)

    def _board(self, reader: Reader) -> list[Text | Table]:
        status, connection = reader.status, reader.connection
        quiet_s = time.monotonic() - reader.heard
        healthy = bool(status.board) and quiet_s < 3
        health = ["link good" if healthy else f"nothing for {quiet_s:.0f} s"]
        for number, words in (
            (connection.parser.damaged, "damaged line"),
            (status.waiting, "waiting event"),
            (status.lost, "lost event"),
            (status.late, "missed sample"),
        ):
            if number:
                health.append(counted(number, words))
        about = (
            f"board {status.name or status.board}, profile {status.profile}"
            if status.board
            else "listening"
        )
        title = _text(f"{connection.port}: {about}, ", "bold")
        title.append(", ".join(health), "green" if healthy else "red")
        alarms, errors, rows = self._monitor._last_alarms, [], []
        for name, channel in list(status.channels.items()):
            rows.append([_text(name), *_cells(channel, alarms.get((status.board, name)))])
            errors += [_text(f"{name}: {channel.error}", "red")] if channel.error else []
        traces = [list(channel.trace) for channel in list(status.channels.values())]
        tables = [self._table(rows, traces, "" if healthy else "dim")] if rows else []
        return [Text(), title, *tables, *errors]

    def _table(self, rows: list[list[Text]], traces: list[list[float | None]], style: str) -> Table:
        """Where it is too wide, the traces shorten, and then the names fold. The figures stay."""
        console, headings = self._live.console, list(_HEADINGS)
        widths = [
            max(cell_len(str(text)) for text in column) + 2
            for column in zip(headings, *rows, strict=True)
        ]
        length = min(_LONGEST_TRACE, console.width - sum(widths) - 2)
        name_width = max(8, console.width - sum(widths[1:]) - 2)
        if length >= len("recent"):
            bars = _PLAIN_BARS if console.options.ascii_only else _BARS
            headings.insert(3, "recent")
            for row, trace in zip(rows, traces, strict=False):
                row.insert(3, _text(sparkline(trace[-length:], bars)))
        table = Table(box=None, header_style="dim")
        table.add_column(headings[0], overflow="fold", max_width=name_width)
        for heading in headings[1:]:
            table.add_column(heading, no_wrap=True)
        for row in rows:
            table.add_row(*row, style=style)
        return table


def _cells(channel: ChannelStatus, alarm: Event | None) -> list[Text]:
    last = "none"
    if alarm:
        size = (
            alarm.shift
            if alarm.before is None or alarm.after is None
            else alarm.after - alarm.before
        )
        last = f"{amount(size or 0, signed=True)} {brief(alarm.time)}"
    return [
        _text(channel.state, _STYLES.get(channel.state, "bold red")),
        _text("" if channel.value is None else f"{channel.value:.7g} {channel.unit}".rstrip()),
        _text("" if channel.score is None else f"{channel.score:.0%}"),
        _text("" if channel.scale is None else f"{amount(channel.scale)}x"),
        _text(last),
    ]
