"""The level while a machine runs."""

from dataclasses import replace

import numpy as np
import pytest

import stepwatch
import ustepwatch
from helpers import fitted, json_lines, noise, stepped, until, write_csv
from lives import DAY, WHITE, events, room
from machines import ERRATIC, pump
from stepwatch.calibration.earlier import earlier_wishes
from stepwatch.calibration.running import running_advice
from stepwatch.hosted import folders

RATE_HZ = DAY / 86400


def watched(readings, watch="running", **wishes):
    return fitted(readings, RATE_HZ, watch=watch, **wishes)


def replayed(readings, settings):
    return stepwatch.detect(readings, stepwatch.Calibrated(**settings))


def after(day, days, before, later):
    return np.where(np.arange(days * DAY) < day * DAY, before, later)


@pytest.fixture(scope="module")
def profile():
    return watched(pump(14), false_alarms="1/year")


def test_surges_stops_gaps_and_another_resting_level_are_no_alarm(profile):
    readings = pump(30, 1, resting=after(10, 30, 2, 6))
    for start in range(100, len(readings), 97):
        readings[start : start + start % 7] = np.nan
    assert events(readings, profile.settings) == []


@pytest.mark.parametrize("level", [49, 41, 20])
def test_a_step_is_told_and_dated_across_the_rests(profile, level):
    readings = pump(8, 1, after(5, 8, 45, level))
    [alarm] = events(readings, profile.settings)
    assert alarm.kind == "running" and 5 * DAY < alarm.change_row <= alarm.row < 5.3 * DAY
    assert (alarm.before, alarm.after) == pytest.approx((45, level), abs=0.6)
    assert readings[alarm.change_row - 1] == pytest.approx(level, abs=2)


def test_wear_that_a_learning_range_would_follow_is_told_and_not_again_and_again(profile):
    readings = pump(150, 1, np.linspace(45, 48, 150 * DAY))
    found = replayed(readings, profile.settings)
    assert 1 <= len(found) <= 4 and found[-1].after > 46
    assert all(one.after < 46 for one in replayed(readings, profile.settings | {"range_learns": 0}))


@pytest.mark.parametrize(("level", "way"), [(2, "down"), (45, "up")])
def test_a_machine_that_never_starts_or_never_stops_is_told_once(profile, level, way):
    readings = np.append(pump(3, 1), noise(3 * DAY, 2, level, 0.5))
    [alarm] = events(readings, profile.settings)
    assert alarm.kind == "stay" and (alarm.shift > 0) == (way == "up")
    assert 2.8 * DAY < alarm.change_row < 3 * DAY + 2 < alarm.row < 3.4 * DAY
    other_way = watched(
        pump(14), false_alarms="1/year", direction="up" if way == "down" else "down"
    )
    assert replayed(readings, other_way.settings) == []


def test_a_machine_that_runs_at_the_lower_level_is_watched_too():
    both, log = watched(pump(14, 0, 50, 70)), pump(8, 1, after(5, 8, 50, 54), 70)
    assert [len(replayed(log, one)) for one in (both.settings, *both.also)] == [0, 1]
    low = watched(pump(14, 0, 50, 70), "running-low")
    assert not low.also and earlier_wishes(low)["watch"] == ["running-low"]


@pytest.mark.parametrize("run", [3, 4, 5, 7])
def test_short_runs_can_be_watched(run):
    readings = 45 * (np.arange(3000) % 13 < run) + noise(3000, 0, 0, 0.3)
    settings = watched(readings, false_alarms="1/year").settings
    [alarm] = replayed(np.append(readings[:1300], 1.1 * readings[:300]), settings)
    assert 1300 < alarm.row < 1330


def test_a_detector_that_is_rebuilt_for_every_reading_and_the_mirror_in_pieces_agree():
    settings, readings = WHITE | ERRATIC, stepped(noise(700), (200, 6), (330, -12), (350, 6))
    readings[400:420] = np.nan
    board, alarms = ustepwatch.Calibrated(**settings), []
    for x in readings.tolist():
        saved, board = ustepwatch.save(board), ustepwatch.Calibrated(**settings)
        ustepwatch.restore(board, saved)
        alarms += [(board.t, board.change, board.kind)] if board.update(x) else []
    mirror = stepwatch.Calibrated(**settings)
    found = [alarm for piece in np.array_split(readings, 23) for alarm in mirror.process(piece)]
    assert alarms == [(alarm.t, alarm.change, alarm.kind) for alarm in found]
    assert {kind for *_, kind in alarms} == {"running", "stay"}


@pytest.mark.parametrize(
    "readings", [room(14), noise(2000), noise(2000, 0, 0, 0.4).round(), pump(14)[:60], noise(3)]
)
def test_it_is_refused_and_not_suggested_without_two_levels(readings):
    assert running_advice(readings) is None
    with pytest.raises(stepwatch.StepwatchError, match="no two such levels"):
        watched(readings)


def test_calibrate_suggests_it_and_detect_takes_it_with_no_profile(cli, tmp_path):
    quiet = write_csv(tmp_path / "quiet.csv", amps=pump(4))
    said = cli("calibrate", quiet, "-o", tmp_path / "p.json")
    assert "add --watch running" in " ".join((said.out + said.err).split())
    log = write_csv(tmp_path / "log.csv", amps=pump(8, 1, after(5, 8, 45, 49)))
    [alarm] = json_lines(cli("detect", log, "--watch", "running", "--format", "jsonl").out)
    assert 5 * DAY < alarm["change_row"] < 5.2 * DAY


@pytest.mark.slow
def test_a_hosted_board_tells_it_in_words(cli, profile, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(folders, "_MOST_HZ", 500)
    readings = pump(4, 1, after(2, 4, 45, 55)).round(2).tolist()
    source = f"import os\nLEFT = iter({readings})\nGO = {str(tmp_path / 'go')!r}\n"
    source += "CHANNELS = dict(value=lambda: next(LEFT, 2) if os.path.exists(GO) else None)"
    (tmp_path / "well.py").write_text(source)
    with stepwatch.Monitor(sensors=["well.py"], rate_hz=200) as monitor:
        until(monitor, lambda: monitor._readers[0].status.channels)
    stepwatch.save_profile("p.json", [replace(profile, rate_hz=200)])
    cli("board", "--profile", "p.json")
    (tmp_path / "go").touch()
    with stepwatch.Monitor(sensors=["well.py"]) as monitor:
        alarm = next(event for event in monitor if event.event == "alarm")
    [expected] = replayed(np.array(readings), profile.settings)
    assert (alarm.kind, alarm.before) == ("running", pytest.approx(expected.before, abs=0.01))
    assert "changed its running level from 4" in alarm.sentence()
