"""On and off are readings in a log, however it is written."""

import json
from datetime import datetime, timedelta

import numpy as np
import pytest

from stepwatch import read_log

# A door: the minute at which it switches. It is open for 25 minutes once, and for 3 otherwise.
SWITCHES = [m for hour in range(8, 96, 4) for m in (60 * hour, 60 * hour + 3)]
SWITCHES[-3] += 22
MINUTES = np.arange(SWITCHES[-1] + 1)
IS_OPEN = np.searchsorted(SWITCHES, MINUTES, side="right") % 2
CHANGES = [(0, 0), *((m, IS_OPEN[m]) for m in SWITCHES)]


def at(minute):
    return (datetime(2026, 1, 5) + timedelta(minutes=int(minute))).isoformat()


def written(folder, header, lines):
    (folder / "log").write_text("\n".join([header, *lines, ""]).lstrip())
    return folder / "log"


@pytest.mark.parametrize(
    ("header", "line", "off", "on"),
    [
        ("time,door", "{time},{word}", "off", "on"),
        ("time;door", "{time};{word}", "Closed", "Open"),
        ("entity_id,state,last_changed", "door,{word},{time}Z", "off", "on"),
        ("", '{{"time": "{time}", "door": {word}}}', "false", "true"),
        ("", "{time} door: {word}", "dry", "wet"),
        ("", "{time} Item 'door' changed from X to {word}", "CLOSED", "OPEN"),
    ],
)
@pytest.mark.parametrize(
    "rows", [CHANGES, [*enumerate(IS_OPEN)]], ids=["on change", "by the clock"]
)
def test_each_shape_gives_the_same_minutes(tmp_path, header, line, off, on, rows):
    lines = [line.format(time=at(minute), word=on if x else off) for minute, x in rows]
    [door] = read_log(written(tmp_path, header, lines))
    assert (door.name, door.rate_hz, door._is_on_off) == ("door", pytest.approx(1 / 60), True)
    assert door.readings.tolist() == IS_OPEN.tolist()


def test_in_a_houses_export_a_word_is_a_reading_only_of_a_switch(tmp_path):
    lines = [f"leak,off,{at(0)}"] + [f"door,{'on' if x else 'off'},{at(m)}" for m, x in CHANGES]
    probe = ["open" if m == 500 else f"{20 + m % 7 / 10}" for m in range(0, 7200, 10)]
    lines += [f"probe,{cell},{at(10 * n)}" for n, cell in enumerate(probe)]
    leak, door, probe = read_log(written(tmp_path, "entity_id,state,last_changed", lines))
    assert read_log(tmp_path / "log", [1])[0].name == "probe"
    assert len(leak.readings) == len(door.readings) == 7190 and not leak.readings.any()
    assert not probe._is_on_off and np.nanmin(probe.readings) == 20 and np.isnan(probe.readings[50])


def test_a_switch_does_not_part_the_rows_of_what_it_drives(tmp_path):
    lines = [f"{at(m)},{'ON' if m % 2 else 'OFF'},{m % 2 * 900 + m % 11},yes" for m in range(300)]
    pump, watts = read_log(written(tmp_path, "time,pump,watts,valid", lines))
    assert pump.readings.sum() == 150 and len(watts.readings) == 300


def test_only_the_long_opening_is_listed_and_a_limit_has_its_hold(cli, tmp_path):
    log = written(tmp_path, "time,door", [f"{at(m)},{'on' if x else 'off'}" for m, x in CHANGES])

    def events(*options):
        lines = cli("detect", log, "--format", "jsonl", *options).out.splitlines()
        return [(one["event"], one["kind"], one["time"]) for one in map(json.loads, lines)]

    [(_, kind, time)] = events()
    assert kind == "stay" and at(SWITCHES[-4] + 3) < time < at(SWITCHES[-3])
    assert events("--watch", "none", "--above", "0", "--hold", "10min") == [
        ("alarm", "limit", at(SWITCHES[-4] + 9)),
        ("cleared", "limit", at(SWITCHES[-3] + 9)),
    ]


def test_a_profile_says_how_long_is_too_long_and_keeps_to_it(cli, tmp_path):
    quiet = [f"{at(m)},{'on' if x else 'off'},dry" for m, x in enumerate(IS_OPEN[:4000])]
    profile = tmp_path / "profile.json"
    log = written(tmp_path, "time,door,leak", quiet)
    told = cli("calibrate", log, "-o", profile).out
    assert "stay on for 10 readings (10 minutes)" in told and "stay on for 2 readings" in told
    later = [f"{at(m)},{x == 1},{'wet' if m > 5000 else 'dry'}" for m, x in enumerate(IS_OPEN)]
    log = written(tmp_path, "time,door,leak", later)
    lines = cli("detect", log, "--profile", profile, "--format", "jsonl").out.splitlines()
    found = [(one["channel"], one["time"]) for one in map(json.loads, lines)]
    assert found == [("leak", at(5002)), ("door", at(SWITCHES[-4] + 9))]
