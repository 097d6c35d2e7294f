"""What was expected of a channel round a stored alarm, for its picture."""

import sqlite3

import numpy as np

from stepwatch.arrays import Floats
from stepwatch.companions.pacing import at_pace
from stepwatch.companions.replay import replay
from stepwatch.database.boards import find_board
from stepwatch.database.events import Event
from stepwatch.database.series import Series, as_one
from stepwatch.database.setups import stored_snapshot
from stepwatch.profile import parse_profile

_MOST_READINGS = 1_000_000
_MOST_POINTS = 1000
_SETTLING_DAYS = 2  # of the averages


def expected_history(
    connection: sqlite3.Connection, alarm: Event, start: float, stop: float
) -> tuple[Floats, Floats]:
    """Return times and values by the board's present weights, or none if those cannot tell."""
    board = find_board(connection, alarm.board)
    text, rate_hz = stored_snapshot(connection, board).profile_file, board.rate_hz or 1
    every = {
        one.name: at_pace(one.against, max(rate_hz / (one.rate_hz or rate_hz), 1))
        for one in (parse_profile(text) if text else ())
        if one.against
    }
    own, pairs = every.get(alarm.channel or ""), []
    if not own or alarm.channels not in (None, ", ".join(own["companions"])):
        return np.empty(0), np.empty(0)
    for name in (alarm.channel or "", *own["companions"]):
        series = Series(connection, alarm.board, name)
        if not (name in every and (runs := series.runs(start, stop, _MOST_READINGS))):
            return np.empty(0), np.empty(0)
        settling_s = _SETTLING_DAYS * own["day"] * own["block"] / runs[0].rate_hz
        runs = series.runs(start - settling_s, stop, _MOST_READINGS)
        pairs.append((as_one(name, runs), every[name] | {"settings": None}))
    channel = pairs[0][0]
    assert channel._times is not None
    shown = np.flatnonzero((start <= channel._times) & (channel._times <= stop))
    shown = shown[:: 1 + len(shown) // _MOST_POINTS]
    return channel._times[shown], replay(pairs).expected[channel][shown]
