import json
import sys
import threading

import stepwatch
from helpers import json_lines
from stepwatch.database.events import Event
from stepwatch.monitoring.incidents import Incidents


def alarm(board, channel, second):
    return Event(
        "alarm", f"{board}{channel}{second}", f"2025-01-01T00:00:{second:02}Z", board, channel
    )


def test_a_boards_alarms_within_the_time_are_one_incident_even_from_a_backlog():
    incidents = Incidents(5)
    backlog = [alarm("a", "x", 0), alarm("b", "x", 1), alarm("a", "y", 3), alarm("a", "x", 4)]
    assert list(incidents.update(backlog, 100)) == []
    [first] = incidents.update([alarm("a", "z", 30)], 100)
    assert (first.board, first.channels, first.time) == ("a", "x, y", backlog[0].time)
    assert [(e.board, e.channels) for e in incidents.update([], 105)] == [("b", "x"), ("a", "z")]


def test_the_command_runs_once_and_names_the_channels(cli, board, tmp_path):
    stepwatch.flash(board.port, adc={"a": 26, "b": 27, "c": 28}, rate_hz=100, above=40_000)
    threading.Timer(0.5, lambda: [board.set_level(pin, 50_000) for pin in (26, 27)]).start()
    heard = tmp_path / "heard"
    command = f'"{sys.executable}" -c "open({str(heard)!r}, \'a\').write(input() + chr(10))"'
    options = ["--database", tmp_path / "db", "--together", "1h", "--on-alarm", command]
    printed = json_lines(cli("monitor", "--port", board.port, "--duration", "4s", *options).out)
    assert [event["event"] for event in printed] == ["alarm", "alarm", "incident"]
    assert json.loads(heard.read_text())["channels"] in ("a, b", "b, a")
