import time
from contextlib import closing
from types import SimpleNamespace

import pytest

from stepwatch.link.frames import Frame
from stepwatch.link.status import BoardStatus
from stepwatch.monitoring.computer import Computer
from stepwatch.monitoring.hearing.fleet import Fleet
from stepwatch.monitoring.journal import Journal
from stepwatch.monitoring.timekeeper import Timekeeper
from stepwatch.workflows.record import Recording, _count


@pytest.fixture
def hear(tmp_path):
    with closing(Journal(tmp_path / "db")) as journal:
        fleet = Fleet(journal, Timekeeper(journal, Computer()), ["port"], 15)
        reader = SimpleNamespace(connection=SimpleNamespace(port="port"), status=BoardStatus())

        began = time.monotonic() - 1101

        def hear(boot, uptime_s, received, **fields):
            received += began
            frame = Frame("ab", boot, 0, uptime_s, "beat", fields)
            reader.status.update(frame, received)
            return [(e.event, e.lost) for e in journal.add(fleet.hear(reader, frame, received))]

        yield hear


def test_a_reset_is_noticed_where_the_boot_repeats(hear):
    assert hear("3a", 50, 1050) == []
    assert hear("3a", 1, 1061) == hear("3a", 0.5, 1100.5) == [("reset", None)]
    recording = Recording()
    frames = Frame("ab", "3a", 500, 50, "data", {}), Frame("ab", "3a", 9, 1, "data", {})
    _count(recording, *frames, rows=1)
    assert (recording.missed, recording.gaps) == (0, ["the board restarted before row 1"])


def test_losses_are_counted_once_across_a_reset(hear):
    assert hear("aaaaaaaa", 50, 1050, lost="3") == [("overflow", 3)]
    assert hear("bbbbbbbb", 1, 1061, lost="5", carried="5") == [("reset", None), ("overflow", 2)]
    assert hear("cccccccc", 1, 1071, lost="1") == [("reset", None), ("overflow", 1)]
    assert hear("dddddddd", 1, 1081, unsaved="2") == [("reset", None), ("overflow", None)]
