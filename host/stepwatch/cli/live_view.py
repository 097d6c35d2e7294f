"""The monitor's terminal view: events scroll by above a table of channels."""

import time
from collections.abc import Iterable
from typing import Self

from rich.cells import cell_len
from rich.console import Console, Group
from rich.live import Live
from rich.table import Table
from rich.text import Text

from stepwatch.cli.states import is_troubled, tally
from stepwatch.database.events import Event
from stepwatch.link.status import ChannelStatus
from stepwatch.monitoring.hearing.reader import Reader
from stepwatch.monitoring.monitor import Monitor
from stepwatch.on_off import state_word
from stepwatch.text import amount, counted, natural_order, printable
from stepwatch.times import brief, in_full

_REDRAW_S = 0.25
_HEADINGS = ("state", "level", "score", "scale", "last alarm")
_LONGEST_TRACE = 30
_QUIET_S = 3
_EVENT_LINES = 4  # that stay in sight above the tables
_BOARD_LINES = 4  # beside its rows
_PROBLEM_LINES = 2
_LEAST_ROWS = 3
_NEAR = 0.5  # a score that is worth a look
_BARS = "▁▂▃▄▅▆▇█"
_PLAIN_BARS = "_.-=^"
_STYLES = {"watching": "green", "learning": "cyan", "waiting": "cyan", "uncalibrated": "yellow"}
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
            readers = list(self._monitor._readers)
            room = self._live.console.height - _EVENT_LINES - _PROBLEM_LINES * len(problems)
            shares = _shares([len(one.status.channels) for one in readers], room)
            boards = [
                part for pair in zip(readers, shares, strict=True) for part in self._board(*pair)
            ]
            self._live.update(Group(*boards, *problems), refresh=True)

    def _board(self, reader: Reader, most_rows: int) -> list[Text | Table]:
        """Where its channels do not all fit, those that most need a look are shown."""
        status, alarms = reader.status, self._monitor._last_alarms
        channels = dict(status.channels)

        def urgency(name: str) -> tuple[bool, bool, str]:
            alarm, channel = alarms.get((status.board, name)), channels[name]
            return (
                is_troubled(channel.state),
                (channel.score or 0) >= _NEAR,
                alarm.time if alarm else "",
            )

        names = sorted(channels, key=natural_order)
        shown = set(sorted(names, key=urgency, reverse=True)[:most_rows])
        rows, traces, notes = [], [], []
        for name in filter(shown.__contains__, names):
            channel = channels[name]
            label = channel.title or name
            rows.append([_text(label), *_cells(channel, alarms.get((status.board, name)))])
            traces.append(list(channel.trace))
            notes += [_text(f"{label}: {channel.error}", "red")] if channel.error else []
        if rest := [channels[name].state for name in names if name not in shown]:
            notes.insert(0, _text(f" and {tally(rest)}: `stepwatch status` lists all", "dim"))
        title, is_healthy = _title(reader)
        noun, style = "sensor" if status.is_hosted else "channel", "" if is_healthy else "dim"
        tables = [self._table(noun, rows, traces, style)] if rows else []
        return [Text(), title, *tables, *notes]

    def _table(
        self, noun: str, rows: list[list[Text]], traces: list[list[float | None]], style: str
    ) -> Table:
        """Where it is too wide, the traces shorten, and then the names fold. The figures stay."""
        console, headings = self._live.console, [noun, *_HEADINGS]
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


def _shares(counts: list[int], room: int) -> list[int]:
    """Share out the screen's lines as rows for each board. The smallest get all that they need."""
    room -= _BOARD_LINES * len(counts)
    shares = [0] * len(counts)
    for done, at in enumerate(sorted(range(len(counts)), key=counts.__getitem__)):
        shares[at] = min(counts[at], max(room // (len(counts) - done), _LEAST_ROWS))
        room -= shares[at]
    return shares


def _title(reader: Reader) -> tuple[Text, bool]:
    """Return a board's line, and whether it is being heard."""
    status, connection = reader.status, reader.connection
    quiet_s = time.monotonic() - reader.heard
    is_healthy = bool(status.board) and quiet_s < _QUIET_S
    about, health = f"{connection.port}: listening", ["link good"]
    if status.is_hosted:
        about, health = f"{status.name}: {counted(status.channel_count, 'sensor')}", ["heard"]
    elif status.board:
        about = f"{connection.port}: board {status.name or status.board}, profile {status.profile}"
    health = health if is_healthy else [f"nothing for {quiet_s:.0f} s"]
    for number, words in (
        (connection.parser.damaged, "damaged line"),
        (status.waiting, "waiting event"),
        (status.lost, "lost event"),
        (status.late, "missed sample"),
    ):
        if number:
            health.append(counted(number, words))
    title = _text(f"{about}, ", "bold")
    title.append(", ".join(health), "green" if is_healthy else "red")
    return title, is_healthy


def _cells(channel: ChannelStatus, alarm: Event | None) -> list[Text]:
    last = "none"
    if alarm:
        size = (
            alarm.shift
            if alarm.before is None or alarm.after is None
            else alarm.after - alarm.before
        )
        what = state_word(alarm.has_risen(), channel.unit) or amount(size or 0, signed=True)
        last = f"{what} {brief(alarm.time)}"
    level = "" if channel.value is None else f"{channel.value:.7g} {channel.unit}".rstrip()
    return [
        _text(channel.state, _STYLES.get(channel.state, "bold red")),
        _text(state_word(channel.value, channel.unit) or level),
        _text("" if channel.score is None else f"{channel.score:.0%}"),
        _text("" if channel.scale is None else f"{amount(channel.scale)}x"),
        _text(last),
    ]
