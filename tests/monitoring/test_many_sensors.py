"""`status` and the live table, with a house's sensors and no board."""

import io
import time
from contextlib import closing
from dataclasses import asdict
from types import SimpleNamespace

import pytest
from rich.console import Console

from stepwatch.cli.live_view import LiveView
from stepwatch.database.boards import KnownBoard
from stepwatch.hosted.carrier import SOURCE_FILE
from stepwatch.link.clock import iso_time
from stepwatch.link.status import BoardStatus, ChannelStatus
from stepwatch.monitoring.journal import Journal


@pytest.fixture
def status():
    status = BoardStatus("ab", "topics", channel_count=40, is_hosted=True)
    for n in range(1, 39):
        status.channels[f"room_{n}"] = ChannelStatus("watching", 20.5, 0.1, title=f"Room {n}")
    status.channels["wet"] = ChannelStatus("beyond", 1, unit="wet/dry", title="Cellar floor")
    status.channels["x"] = ChannelStatus("unreadable", error="not a number: eco")
    return status


def test_status_puts_trouble_first_and_sums_up(cli, status, tmp_path):
    (tmp_path / SOURCE_FILE).touch()
    known = KnownBoard("ab", port=str(tmp_path), time=iso_time(time.time()), is_heard=True)
    known.hear(status)
    with closing(Journal(tmp_path / "a.db")) as journal:
        journal.set_note("about ab", asdict(known))
        journal.write()
        shown = cli("status", "--database", tmp_path / "a.db").out
    header, wet, unreadable, *rooms, summary = shown.splitlines()
    assert header.startswith("sensor") and "board" not in shown and "Room" not in shown
    assert wet.split()[:3] == ["wet", "wet", "beyond"] and wet.endswith("Cellar floor")
    assert unreadable.endswith("not a number: eco")
    assert [line.split()[0] for line in rooms] == [f"room_{n}" for n in range(1, 39)]
    assert summary == "40 sensors: 1 beyond, 1 unreadable, 38 watching"


@pytest.mark.parametrize("height", [24, 60])
def test_the_live_table_fits_the_screen_and_hides_no_trouble(status, height):
    link = SimpleNamespace(port="folder", parser=SimpleNamespace(damaged=0))
    reader = SimpleNamespace(status=status, connection=link, heard=time.monotonic())
    monitor = SimpleNamespace(_readers=[reader], _last_alarms={}, problems=lambda: ["disk full"])
    view = LiveView(monitor)
    view._live.console = console = Console(file=io.StringIO(), width=80, height=height)
    with view:
        view.show([])
    screen = console.file.getvalue()
    assert len(screen.splitlines()) < height and "board" not in screen
    assert all(words in screen for words in ("40 sensors", "Cellar floor", ": eco", "disk full"))
    assert ("Room 38" in screen) == (height == 60) == ("lists all" not in screen)
