"""The inbox with the boards, the list of events, one alarm, and mutes."""

import sqlite3
import time
from collections.abc import Sequence

from flask import Flask, Response, abort, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue
from werkzeug.exceptions import HTTPException

from stepwatch import times
from stepwatch.database.events import Event
from stepwatch.database.moves import same_move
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
from stepwatch.monitoring.journal import Journal
from stepwatch.monitoring.recorder import Recorder
from stepwatch.monitoring.web.health import Health, calm, worry
from stepwatch.monitoring.web.history import Window
from stepwatch.monitoring.web.listing import PAGE, listing
from stepwatch.monitoring.web.words import page_words
from stepwatch.pictures.readings import DARK, LIGHT, NARROW, WIDE, alarm_picture
from stepwatch.text import counted, printable, reading_words
from stepwatch.units import parse_duration
from stepwatch.workflows.describe import state_words

_LATEST = 5
_FEW_CHANNELS = 6  # more are laid out to save room
_RECENT_S = 3600  # for so long after an alarm, even an answered one, not all is called well
_VERDICTS = {"true": True, "false": False}


def sparkline(values: Sequence[float | None]) -> str:
    """Return an SVG path, in a box of 60 by 20 with the latest on the right."""
    points = {60 - age: x / 2 for age, x in enumerate(reversed(values)) if x is not None}
    low, high = min(points.values(), default=0), max(points.values(), default=0)
    shares = {at: (x - low) / (high - low) if high > low else 0.5 for at, x in points.items()}
    return "".join(
        f"{'L' if at + 1 in shares else 'M'}{at},{19 - 18 * share:.1f}"
        for at, share in shares.items()
    )


class Views:
    def __init__(self, journal: Journal, health: Health, recorder: Recorder) -> None:
        self._journal, self._health, self._recorder = journal, health, recorder
        self._path = journal.path

    def add_to(self, app: Flask) -> None:
        for rule, view, method in (
            ("/", self.boards, "GET"),
            ("/alarms", self.alarms, "GET"),
            ("/alarms/<int:number>", self.alarm, "GET"),
            ("/alarms/<int:number>.svg", self.alarm_plot, "GET"),
            ("/alarms/<int:number>", self.answer, "POST"),
            ("/seen", self.seen, "POST"),
            ("/mute", self.mute, "POST"),
        ):
            app.add_url_rule(rule, view_func=view, methods=[method])
        app.jinja_env.filters |= {
            "brief": times.brief,
            "in_full": times.in_full,
            "plain": printable,
            "said": page_words,
            "sparkline": sparkline,
        }
        app.jinja_env.globals |= {
            "reading_words": reading_words,
            "state_words": state_words,
            "few_channels": _FEW_CHANNELS,
            "count_new": self._count_new,
            "troubles": self._health.troubles,
        }
        app.register_error_handler(StepwatchError, lambda error: _refusal(str(error), 400))
        app.register_error_handler(HTTPException, lambda e: _refusal(e.description, e.code))

    def _count_new(self) -> int:
        with reading(self._path) as connection:
            return count_new(connection)

    def boards(self) -> str:
        with reading(self._path) as connection:
            new, count = new_alarms(connection, PAGE), count_new(connection)
            events = [*listed_events(connection, "1 ORDER BY time DESC LIMIT ?", _LATEST)]
            recent = "event = 'alarm' AND time > ? LIMIT 1"
            is_recent = any(listed_events(connection, recent, iso_time(time.time() - _RECENT_S)))
            standings = self._health.standings(connection)
        trouble = worry(standings, self._health.troubles())
        return render_template(
            "boards.html",
            heading=counted(count, "new alarm") if count else trouble or calm(standings, is_recent),
            worry=trouble,
            new=new,
            count=count,
            events=[event for event in events if event not in new],
            standings=standings,
        )

    def alarms(self) -> str:
        with reading(self._path) as connection:
            trouble = worry(self._health.standings(connection), self._health.troubles())
            return render_template("alarms.html", listing=listing(connection, "1"), worry=trouble)

    def alarm(self, number: int) -> str:
        with reading(self._path) as connection:
            alarm = find_alarm(connection, number)
            has_trace = bool(find_trace(connection, alarm))
            others = same_move(connection, alarm)
            # The picture is fetched again as its readings come in, ever more seldom.
            age = int(max(0, time.time() - alarm.seconds())).bit_length()
            return render_template(
                "alarm.html",
                alarm=alarm,
                others=others,
                standing=self._health.of(connection, alarm.board),
                window=Window.round(alarm.change_seconds(), alarm.seconds()),
                has_plot=has_trace or _has_history(connection, alarm),
                version=f"{has_trace:d}{age}",
                following=_following(connection, number, others),
                longest_note=LONGEST_NOTE,
            )

    def alarm_plot(self, number: int) -> Response:
        self._recorder.catch_up()
        width = NARROW if "narrow" in request.args else WIDE
        colors = DARK if "dark" in request.args else LIGHT
        with reading(self._path) as connection:
            picture = alarm_picture(
                connection, find_alarm(connection, number), "svg", width, colors
            )
        return Response(picture or abort(404), mimetype="image/svg+xml")

    def answer(self, number: int) -> ResponseReturnValue:
        """Whichever button was pressed, the note is kept. A verdict is on the whole move."""
        form = request.form
        with reading(self._path) as connection:
            alarm = find_alarm(connection, number)
            others = same_move(connection, alarm)
            following = _following(connection, number, others)
        is_edited = form["note"] != form.get("was_note")  # or another browser's note would go
        note = form["note"].replace("\r\n", "\n") if is_edited else None
        verdict = _VERDICTS.get(form.get("verdict", alarm.verdict or ""))
        judge(self._path, number, verdict, note)
        for other in others if "verdict" in form else ():
            judge(self._path, other.number, verdict)
        if "mute" in form:
            self._mute()
        if "mute" in form or form.get("verdict") == "unsure":  # so the question stands
            return redirect(url_for("alarm", number=number), 303)
        onward = url_for("alarm", number=following.number) if following else url_for("boards")
        return redirect(onward, 303)

    def seen(self) -> ResponseReturnValue:
        """Only those that the page had listed."""
        first, last = (
            min(max(request.form.get(end, 0, type=int), 0), self._journal.last_number)
            for end in ("first", "last")
        )
        put_aside(self._path, first, last)
        return redirect(url_for("boards"), 303)

    def mute(self) -> ResponseReturnValue:
        self._mute()
        board, name = request.form["board"], request.form.get("name")
        back = url_for("channel", board=board, name=name) if name else url_for("boards")
        return redirect(back, 303)

    def _mute(self) -> None:
        board, name, span = request.form["board"], request.form.get("name"), request.form["mute"]
        whom = f"{board}/{name}" if name and span != "board off" else board
        mute(self._path, whom, 0 if span.endswith("off") else parse_duration(span))


def _following(connection: sqlite3.Connection, number: int, others: list[Event]) -> Event | None:
    new = new_alarms(connection, 1 + len(others), after=number)
    return next((alarm for alarm in new if alarm not in others), None)


def _refusal(words: str | None, status: int | None) -> ResponseReturnValue:
    return render_template("refusal.html", words=words), status or 400


def _has_history(connection: sqlite3.Connection, alarm: Event) -> bool:
    change = alarm.change_seconds()
    return bool(Series(connection, alarm.board, alarm.channel or "").runs(change - 60, change, 1))
