"""The inbox with the boards, a channel, the list of events, and one alarm."""

import sqlite3
import time
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from flask import Flask, Response, abort, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue
from werkzeug.exceptions import HTTPException

from stepwatch import times
from stepwatch.database.boards import KnownBoard, find_board, known_boards, muted_until
from stepwatch.database.events import Event
from stepwatch.database.schema import reading
from stepwatch.database.series import Series
from stepwatch.database.store import listed_events
from stepwatch.database.verdicts import (
    LONGEST_NOTE,
    count_new,
    find_alarm,
    find_trace,
    judge,
    mute,
    new_alarms,
    put_aside,
)
from stepwatch.errors import StepwatchError
from stepwatch.link.clock import iso_time
from stepwatch.monitoring.hearing.directory import picture
from stepwatch.monitoring.hearing.reader import Reader
from stepwatch.monitoring.journal import Journal
from stepwatch.monitoring.recorder import Recorder
from stepwatch.pictures.readings import (
    DARK,
    LIGHT,
    NARROW,
    WIDE,
    Colors,
    alarm_picture,
    history_picture,
)
from stepwatch.text import counted, natural_order, printable, reading_words
from stepwatch.units import parse_duration
from stepwatch.workflows.describe import state_words
from ustepwatch._wire import FAULTS

_SPANS = ("hour", "day", "week", "month", "year")
_PAGE = 50
_LATEST = 5
_MOST_NEW = 10
_RECENT_S = 3600  # for so long after an alarm, even an answered one, not all is called well


def sparkline(values: Iterable[float | None]) -> str:
    """Return an SVG path, in a box of 60 by 20 with the latest on the right."""
    points = {60 - age: x / 2 for age, x in enumerate(reversed(list(values))) if x is not None}
    low, high = min(points.values(), default=0), max(points.values(), default=0)
    shares = {at: (x - low) / (high - low) if high > low else 0.5 for at, x in points.items()}
    return "".join(
        f"{'L' if at + 1 in shares else 'M'}{at},{19 - 18 * share:.1f}"
        for at, share in shares.items()
    )


class Views:
    def __init__(
        self,
        journal: Journal,
        readers: Sequence[Reader],
        recorder: Recorder,
        troubles: Callable[[], list[str]],
    ) -> None:
        self._journal, self._readers, self._recorder = journal, readers, recorder
        self._path, self._troubles = journal.path, troubles

    def add_to(self, app: Flask) -> None:
        for rule, view, method in (
            ("/", self.boards, "GET"),
            ("/channel", self.channel, "GET"),
            ("/channel.svg", self.channel_plot, "GET"),
            ("/alarms", self.alarms, "GET"),
            ("/alarms/<int:number>", self.alarm, "GET"),
            ("/alarms/<int:number>.svg", self.alarm_plot, "GET"),
            ("/alarms/<int:number>", self.verdict, "POST"),
            ("/seen", self.seen, "POST"),
            ("/mute", self.mute, "POST"),
        ):
            app.add_url_rule(rule, view_func=view, methods=[method])
        app.jinja_env.filters |= {
            "brief": times.brief,
            "in_full": times.in_full,
            "plain": printable,
        }
        app.jinja_env.globals |= {
            "reading_words": reading_words,
            "faults": FAULTS,
            "state_words": state_words,
            "count_new": self._count_new,
        }
        app.register_error_handler(StepwatchError, lambda error: _refusal(str(error), 400))
        app.register_error_handler(HTTPException, lambda e: _refusal(e.description, e.code))

    def _count_new(self) -> int:
        with reading(self._path) as connection:
            return count_new(connection)

    def boards(self) -> str:
        cards: list[dict[str, Any]] = []
        with reading(self._path) as connection:
            new, count = new_alarms(connection, _MOST_NEW), count_new(connection)
            events = [*listed_events(connection, "1 ORDER BY time DESC LIMIT ?", _LATEST)]
            recent = "event = 'alarm' AND time > ? LIMIT 1"
            is_recent = any(listed_events(connection, recent, iso_time(time.time() - _RECENT_S)))
            known = {board.board: board for board in known_boards(connection)}
            for reader in list(self._readers):
                board = _with_mutes(connection, picture(self._journal, reader))
                live = {} if reader.silent else dict(reader.status.channels)
                lines = {name: sparkline(channel.trace) for name, channel in live.items()}
                states = {channel.state for channel in board.channels.values()}
                is_ill = bool(board.problems or states & {*FAULTS, "beyond"})
                cards.append({"board": board, "lines": lines, "is_ill": is_ill})
        cards.sort(key=lambda card: (not card["is_ill"], natural_order(str(card["board"]))))
        shown = [card["board"].board for card in cards]
        elsewhere = [board for board in known.values() if board.board not in shown]
        troubles = self._troubles()
        worry = _worry(cards, troubles)
        calm = "No new alarms" if is_recent else "All is well"
        return render_template(
            "boards.html",
            heading=counted(count, "new alarm") if count else worry or calm,
            worry=worry,
            troubles=troubles,
            new=new,
            count=count,
            events=[event for event in events if event not in new],
            cards=cards,
            known=known,
            elsewhere=elsewhere,
        )

    def channel(self) -> str:
        with reading(self._path) as connection:
            board, name = _asked_channel(connection)
            where = "board = ? AND channel = ? ORDER BY time DESC LIMIT ?"
            events = [*listed_events(connection, where, board.board, name, _PAGE)]
        values = {"board": board, "name": name, "events": events, "span": _span(), "spans": _SPANS}
        return render_template("channel.html", **values, version=int(time.time() // 15))

    def channel_plot(self) -> Response:
        self._recorder.catch_up()
        with reading(self._path) as connection:
            board, name = _asked_channel(connection)
            last_s = parse_duration(_span())
            return _svg(
                history_picture(connection, board, name, last_s, "svg", *_size_and_colors())
            )

    def alarms(self) -> str:
        page = min(max(request.args.get("page", 0, type=int), 0), 10**9)
        with reading(self._path) as connection:
            where = "1 ORDER BY time DESC LIMIT ? OFFSET ?"
            events = [*listed_events(connection, where, _PAGE + 1, page * _PAGE)]
        has_more = len(events) > _PAGE
        return render_template("alarms.html", events=events[:_PAGE], page=page, has_more=has_more)

    def alarm(self, number: int) -> str:
        with reading(self._path) as connection:
            alarm = find_alarm(connection, number)
            boards = [board for board in known_boards(connection) if board.board == alarm.board]
            has_trace = bool(find_trace(connection, alarm))
            has_plot = has_trace or _has_history(connection, alarm)
            following = next(iter(new_alarms(connection, 1, after=number)), None)
        # The picture is fetched again as its readings come in, ever more seldom.
        version = f"{has_trace:d}{int(max(0, time.time() - alarm.seconds())).bit_length()}"
        board = boards[0] if boards and alarm.channel in boards[0].channels else None
        values = {"alarm": alarm, "board": board, "has_plot": has_plot, "version": version}
        return render_template(
            "alarm.html", **values, following=following, longest_note=LONGEST_NOTE
        )

    def alarm_plot(self, number: int) -> Response:
        self._recorder.catch_up()
        with reading(self._path) as connection:
            alarm = find_alarm(connection, number)
            return _svg(alarm_picture(connection, alarm, "svg", *_size_and_colors()) or abort(404))

    def verdict(self, number: int) -> ResponseReturnValue:
        verdict = {"true": True, "false": False}.get(request.form["verdict"])
        judge(self._path, number, verdict, request.form["note"].replace("\r\n", "\n"))
        if verdict is None:  # an answer has been taken back, so the question stands again
            return redirect(url_for("alarm", number=number), 303)
        with reading(self._path) as connection:
            for following in new_alarms(connection, 1, after=number):
                return redirect(url_for("alarm", number=following.number), 303)
        return redirect(url_for("boards"), 303)

    def seen(self) -> ResponseReturnValue:
        """Only as far as the page had shown, so that an alarm which has just come stays new."""
        last = request.form.get("last", 0, type=int)
        put_aside(self._path, min(last, self._journal.last_number))
        return redirect(url_for("boards"), 303)

    def mute(self) -> ResponseReturnValue:
        board, name, span = (request.form[key] for key in ("board", "name", "for"))
        mute(self._path, f"{board}/{name}", 0 if span == "off" else parse_duration(span))
        number = request.form.get("alarm", type=int)
        back = (
            url_for("alarm", number=number)
            if number
            else url_for("channel", board=board, name=name)
        )
        return redirect(back, 303)


def _worry(cards: list[dict[str, Any]], troubles: list[str]) -> str | None:
    """Return why not all is well, alarms apart."""
    ill = sum(card["is_ill"] for card in cards)
    if ill and len(cards) == 1:
        return "The board needs a look"
    if ill:
        return f"{ill} of {len(cards)} boards {'needs' if ill == 1 else 'need'} a look"
    if troubles:
        return "The monitor needs a look"
    if not all(card["board"].is_heard for card in cards):
        return "Listening…"
    return None if cards else "No board is being watched"


def _refusal(words: str | None, status: int | None) -> ResponseReturnValue:
    return render_template("refusal.html", words=words), status or 400


def _with_mutes(connection: sqlite3.Connection, board: KnownBoard) -> KnownBoard:
    for name, channel in board.channels.items():
        channel.muted_until = muted_until(connection, board.board, name)
    return board


def _has_history(connection: sqlite3.Connection, alarm: Event) -> bool:
    change = alarm.change_seconds()
    return bool(Series(connection, alarm.board, alarm.channel or "").runs(change - 60, change, 1))


def _asked_channel(connection: sqlite3.Connection) -> tuple[KnownBoard, str]:
    board, name = find_board(connection, request.args["board"]), request.args["name"]
    if name not in board.channels:
        abort(404, "The board has no such channel any more.")
    return board, name


def _span() -> str:
    return span if (span := request.args.get("span", "")) in _SPANS else _SPANS[0]


def _size_and_colors() -> tuple[float, Colors]:
    return NARROW if "narrow" in request.args else WIDE, DARK if "dark" in request.args else LIGHT


def _svg(content: bytes) -> Response:
    return Response(content, mimetype="image/svg+xml")
