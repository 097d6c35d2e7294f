import json
import sys

from copied_flash import start_as_flashed
from helpers import heard as heard_from
from helpers import json_lines, wait_for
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


def test_the_command_runs_once_and_names_the_channels(cli, board, flashed_files, tmp_path):
    for pin in (26, 27):
        board.set_level(pin, 50_000)
    start_as_flashed(
        board, flashed_files, adc={"a": 26, "b": 27, "c": 28}, above=40_000, rate_hz=100
    )
    wait_for(lambda: heard_from(board).waiting == 2)
    heard = tmp_path / "heard"
    command = f'"{sys.executable}" -c "open({str(heard)!r}, \'a\').write(input() + chr(10))"'
    options = ["--database", tmp_path / "db", "--together", "1h", "--on-alarm", command]
    printed = json_lines(cli("monitor", "--port", board.port, "--duration", "4s", *options).out)
    assert [event["event"] for event in printed] == ["alarm", "alarm", "incident"]
    assert json.loads(heard.read_text())["channels"] in ("a, b", "b, a")
