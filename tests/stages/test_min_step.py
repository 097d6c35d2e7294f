import numpy as np
import pytest

import ustepwatch
from helpers import fitted, json_lines, noise, stepped, write_csv
from lives import DAY, calibrated, events, rise, room


@pytest.fixture(scope="module")
def steady():
    return fitted(noise(5000), arl=1e6, min_step=5).settings


@pytest.mark.parametrize(("shift", "count"), [(1.5, 0), (3, 0), (5, 1), (-5, 1), (80, 1)])
def test_only_a_step_of_its_size_is_reported_and_a_large_one_does_not_wait(steady, shift, count):
    found = events(stepped(noise(4000, 1), (2000, shift)), steady)
    assert [alarm.change_row for alarm in found] == [pytest.approx(2001, abs=2)] * count
    assert all(alarm.row < 2001 + 200 / abs(shift) + 3 for alarm in found)


def test_the_smallest_step_that_it_states_is_the_one_that_it_promises(steady):
    dull = steady | {"noise": [20 * noise for noise in steady["noise"]], "least_move": 50}
    assert ustepwatch.Calibrated(**dull).sight(0)[:2] == (5, 5)
    assert events(stepped(noise(4000, 1), (2000, 5)), dull)[0].row > 2000


def test_a_small_step_hides_no_large_one_after_it(steady):
    [alarm] = events(stepped(noise(3000, 2), (1000, 3), (1020, -5.5)), steady)
    assert alarm.shift < 0 and alarm.change_row == pytest.approx(1021, abs=3)


def test_a_large_slow_change_is_told_no_more_often_than_by_default_and_hides_no_step(steady):
    readings = noise(9000, 3) + 30 * rise(9000, 1000, 1500)
    assert len(events(readings, steady)) in range(1, len(events(readings, steady, min_step=0)) + 1)
    found = events(stepped(readings, (2000, 10)), steady)
    assert pytest.approx(2001, abs=3) in [alarm.change_row for alarm in found]


@pytest.mark.slow
def test_a_gradual_change_that_is_found_while_small_is_reported_once_it_has_grown():
    readings = room(20, 2)
    plain, asked = (fitted(readings[: 14 * DAY], rate_hz=1 / 600, min_step=step) for step in (0, 6))
    for size, count in ((4, 0), (8, 1)):
        moved = readings + size * rise(len(readings), 17 * DAY, 12)
        assert len(events(moved, plain.settings)) == 1
        assert len(events(moved, asked.settings)) == count


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_every_move_of_its_size_within_the_stated_time_is_reported(seed):
    rng, readings = np.random.default_rng(seed), room(40, seed, growth=3)
    profile = calibrated(readings[: 14 * DAY], min_step=2)
    within = profile.settings["sure_readings"]
    assert f"within {within} reading" in dict(profile._summary)["Frequent events"]
    starts = np.arange(14 * DAY, len(readings) - 60, 50)
    for number, start in enumerate(starts):
        length = rng.integers(1, within + 1)
        path = readings[start] + (-1) ** number * np.append(np.linspace(0, 2, length + 1), [2, 2])
        end = start + len(path)
        readings[end:] += path[-1] - readings[end - 1]
        readings[start:end] = path
    # One that comes as the room itself makes such a move is told with that.
    alarms = events(readings, profile.settings)
    for number, start in enumerate(starts):
        near = [alarm for alarm in alarms if start - within < alarm.row <= start + within + 3]
        assert any(alarm.shift * (-1) ** number > 0 for alarm in near), start


def test_each_channel_takes_its_own_size_hold_and_direction(cli, tmp_path):
    readings = stepped(noise(1200), (300, 10), (600, 30), (620, -30), (900, -10))
    log = write_csv(
        tmp_path / "log.csv", a=readings, b=readings + 1, c=readings + 2, d=readings + 3
    )
    wishes = ["--min-step", "a=20", "--hold", "b=60s", "--direction", "c=down", "--rate", 1]
    found = json_lines(cli("detect", log, *wishes, "--format", "jsonl").out)
    assert {name: [f["change_row"] for f in found if f["channel"] == name] for name in "abcd"} == {
        "a": [601, 621],
        "b": [301, 901],
        "c": [621, 901],
        "d": [301, 601, 621, 901],
    }
    assert "--min-step names 'e'" in cli("detect", log, "--min-step", "e=1", status=2).err
