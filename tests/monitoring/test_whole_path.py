"""Calibrate on a recording, and play a board what came next."""

from itertools import pairwise

import numpy as np
import pytest

import stepwatch
from copied_flash import start_as_flashed
from helpers import collect, fitted, stepped
from lives import DAY, rise, room
from playback import SENSOR


def test_the_monitor_shows_the_alarms_that_detect_does(cli, board, flashed_files, tmp_path):
    readings = stepped(room(40, 1, growth=2), (20 * DAY, 5), (30 * DAY, -3))
    readings[34 * DAY :] += 3 * -np.expm1(-np.arange(6 * DAY) / 2)
    readings -= 14 * rise(len(readings), 24 * DAY, DAY)  # a slow failure
    profile = fitted(readings[: 14 * DAY], rate_hz=DAY / 86400)
    weeks = readings[14 * DAY :]
    expected = stepwatch.detect(weeks, profile.detector())
    weeks.tofile(board._root / "value.bin")
    start_as_flashed(board, flashed_files, SENSOR.format(names=["value"]), [profile], rate_hz=500)
    order = []
    for finding in expected:  # a stay has nothing to settle
        order += ["alarm"] if finding.kind == "stay" else ["alarm", "settled"]
    with stepwatch.Monitor([board.port], tmp_path / "alarms.db") as monitor:
        live = collect(monitor, len(order))[: len(order)]
        assert monitor._readers[0].status.channels["value"].scale > 0.7
    assert [event.event for event in live] == order
    assert all(now.alarm == last.id for last, now in pairwise(live) if now.event == "settled")
    stored = [
        e for e in stepwatch.stored_events(tmp_path / "alarms.db") if e.channel and not e.fault
    ]
    assert len(expected) >= 4 and {"range", "stay"} <= {finding.kind for finding in expected}
    for event, finding in zip(stored, expected, strict=True):
        assert (event.event, event.kind) == ("alarm", finding.kind)
        assert (event.value, event.shift, event.before, event.after) == pytest.approx(
            (weeks[finding.row - 1], finding.shift, finding.before, finding.after), rel=1e-4
        )
    assert "value rose from" in cli("alarms", "--database", tmp_path / "alarms.db").out
