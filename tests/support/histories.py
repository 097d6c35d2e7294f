"""Databases as a monitor would have left them, without the wait."""

import time
from contextlib import closing
from dataclasses import asdict

import stepwatch
from stepwatch.channel import as_channel
from stepwatch.database.boards import KnownBoard, KnownChannel
from stepwatch.database.events import Event
from stepwatch.database.history import Run, write_run
from stepwatch.database.schema import changing
from stepwatch.database.store import write_notes
from stepwatch.link.clock import iso_time
from stepwatch.monitoring.journal import Journal
from stepwatch.profile import profile_text
from stepwatch.workflows.detect import detect_all


def store_board(path, board, name, port="/dev/other"):
    """Store one with a channel `tank`, and no readings."""
    known = KnownBoard(board, name, port, 1, iso_time(time.time()), True)
    known.channels["tank"] = KnownChannel()
    with changing(path) as connection:
        write_notes(connection, {f"about {board}": asdict(known)})
    return known


def store_history(path, readings, profile=None, board="ab", name="cellar", period_s=1, unit="l"):
    """Store a channel `tank` that ends now, and the alarms that `profile` raises on it."""
    start = time.time() - len(readings) * period_s
    known = KnownBoard(board, name, "port", 1 / period_s, iso_time(time.time()), True)
    known.channels["tank"] = KnownChannel(unit, "watching", "", readings[-1], _has_scale=True)
    with closing(Journal(path)) as journal:
        length = 3600 // period_s
        with journal.store.connection as connection:
            for at in range(0, len(readings), length):
                values = readings[at : at + length]
                ends = (start + period_s * index for index in (at, at + len(values) - 1))
                write_run(connection, board, "tank", Run(*ends, 1 / period_s, values))
        for found in detect_all([(as_channel(readings), profile.detector())] if profile else []):
            if found.event == "alarm":
                at, change = (
                    iso_time(start + period_s * (r - 1)) for r in (found.row, found.change_row)
                )
                levels = {"kind": found.kind, "before": found.before, "after": found.after}
                head = "alarm", f"{board}-{found.row}", at, board, "tank", found.shift
                journal.add([Event(*head, change_time=change, unit=unit, **levels)])
        if profile:
            known._profile = "hash"
            journal.set_note(f"profile {board}", ["hash", profile_text([profile])])
        journal.set_note(f"about {board}", asdict(known))
    return [event for event in stepwatch.stored_events(path) if event.board == board]
