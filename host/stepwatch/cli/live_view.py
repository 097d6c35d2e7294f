"""The monitor's terminal view: events scroll by above a table of channels."""

import time
from collections.abc import Iterable
from datetime import datetime
from typing import Self

from rich.console import Console, Group
from rich.live import Live
from rich.table import Table
from rich.text import Text

from stepwatch.link.status import ChannelStatus
from stepwatch.monitoring.events import Event
from stepwatch.monitoring.monitor import Monitor
from stepwatch.monitoring.reader import Reader
from stepwatch.text import amount, counted, printable

_REDRAW_S = 0.25
_BARS = "▁▂▃▄▅▆▇█"
_PLAIN_BARS = "_.-=^"
_STYLES = {"watching": "green", "learning": "cyan", "uncalibrated": "yellow"}


def _text(words: str, style: str = "") -> Text:
    return Text(printable(words), style)  # as Text, a name is never read as markup


def _local(iso_time: str) -> datetime:
    return datetime.fromisoformat(iso_time).astimezone()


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
            if event.channels and event.channels == event.channel:  # its one alarm said it all
                continue
            words = f"{_local(event.time):%Y-%m-%d %H:%M:%S}  {event.event:9}  {event.board}"
            words += f"  {'' if event.channels else event.channel or ''} {event.words()}".replace(
                "   ", "  "
            )
            style = {
                "alarm": "bold red",
                "recovered": "green",
                "back": "green",
                "cleared": "green",
                "settled": "",
            }
            self._live.console.print(_text(words, style.get(event.event, "yellow")))
        if events or time.monotonic() - self._drawn > _REDRAW_S:
            self._drawn = time.monotonic()
            problems = [_text(problem, "red") for problem in self._monitor.problems()]
            boards = [part for reader in self._monitor._readers for part in self._board(reader)]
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
        about = f"board {status.board}, profile {status.profile}" if status.board else "listening"
        title = _text(f"{connection.port}: {about}, ", "bold")
        title.append(", ".join(health), "green" if healthy else "red")
        table = Table(box=None, header_style="dim")
        for heading in ("channel", "state", "level", "recent", "score", "scale", "last alarm"):
            table.add_column(heading, no_wrap=True)
        for name, channel in list(status.channels.items()):
            alarm = self._monitor._last_alarms.get((status.board, name))
            table.add_row(_text(name), *self._cells(channel, alarm), style="" if healthy else "dim")
        return [Text(), title, table] if status.channels else [Text(), title]

    def _cells(self, channel: ChannelStatus, alarm: Event | None) -> list[Text]:
        console = self._live.console
        trace = list(channel.trace)[-max(8, console.width - 72) :]
        last = "none"
        if alarm:
            size = (
                alarm.shift
                if alarm.before is None or alarm.after is None
                else alarm.after - alarm.before
            )
            last = f"{amount(size or 0, signed=True)} {_local(alarm.time):%b %d %H:%M}"
        return [
            _text(channel.state, _STYLES.get(channel.state, "bold red")),
            _text("" if channel.value is None else f"{channel.value:.7g}"),
            _text(sparkline(trace, _PLAIN_BARS if console.options.ascii_only else _BARS)),
            _text("" if channel.score is None else f"{channel.score:.0%}"),
            _text("" if channel.scale is None else f"{amount(channel.scale)}x"),
            _text(last),
        ]
