"""When the clocks change, a timer moves by an hour and the sun does not."""

from functools import cache

import numpy as np
import pytest

import stepwatch
import ustepwatch
from helpers import fitted, json_lines, noise, write_csv
from lives import DAY, events, room, timed
from stepwatch.stages.filters import smooth
from ustepwatch.stages.stays import ABOVE, PARTS, Stays

LAMP, HEATING = ((8, 20),), ((5, 7), (16, 17))
HOUR, CHANGE = DAY // 24, 2 * DAY  # in the days after the recording


def heated(days, spans, moved=0, tau_h=0.35, day=DAY, fails=None):
    """A room that a timer warms by 5 degrees. On day 16 it starts to come `moved` hours early.

    If it `fails`, that is (hours into that day, whether it is then on).
    """
    hours = np.arange(days * day) * 24 / day
    local = (hours + moved * (hours > 16 * 24)) % 24
    is_on = sum((first <= local) & (local < end) for first, end in spans).astype(float)
    if fails:
        is_on[hours >= 16 * 24 + fails[0]] = fails[1]
    warmth = smooth(is_on, -np.expm1(-24 / day / tau_h), 0)[1:]
    return 18 + 5 * warmth + noise(len(hours), sigma=0.1)


@cache
def profile(spans, day=DAY):
    return fitted(timed(heated(14, spans, day=day), day))


def later(spans, moved, day=DAY, **options):
    return timed(heated(20, spans, moved, day=day, **options)[14 * day :], day)


def replayed(channel, settings):
    return stepwatch.detect(channel, stepwatch.Calibrated(**settings))


@pytest.mark.parametrize("moved", [1, -1])
@pytest.mark.parametrize(("spans", "day"), [(LAMP, DAY), (HEATING, DAY), (HEATING, 48)])
def test_a_timer_that_moves_by_an_hour_is_no_alarm(spans, day, moved):
    assert events(later(spans, moved, day), profile(spans, day).settings) == []


def test_an_earlier_profile_still_tells_it_and_so_does_any_for_three_hours():
    settings = profile(HEATING).settings
    assert replayed(later(HEATING, 1), settings | {"recovers": False})
    assert replayed(later(HEATING, 3), settings)


@pytest.mark.parametrize("moved", [1, 0, -1])
@pytest.mark.parametrize(("fails", "shows_at"), [((2, 0), 8), ((14, 0), 14), ((12, 1), 20)])
def test_a_failure_on_that_day_is_told_within_four_hours(moved, fails, shows_at):
    first, *_ = replayed(later(LAMP, moved, fails=fails), profile(LAMP).settings)
    shows_at -= moved * (shows_at != fails[0])
    assert -1 <= (first.row - CHANGE) / HOUR - shows_at <= 4
    assert (first.shift > 0) == fails[1]


@pytest.mark.parametrize("cut", [CHANGE + 5 * HOUR, CHANGE + 2 * DAY])
def test_a_shift_outlasts_a_restart_and_a_monitor_that_tells_the_time(cut):
    readings, made = later(HEATING, 1).readings.tolist(), profile(HEATING)
    board, unbroken = (ustepwatch.Calibrated(**made.settings) for _ in range(2))
    for at, x in enumerate(readings):
        if at == cut:
            saved, board = ustepwatch.save(board), ustepwatch.Calibrated(**made.settings)
            ustepwatch.restore(board, saved)
        for detector in board, unbroken:
            assert not detector.update(x)
            detector.set_time(600 * at % 86400, made.rate_hz)
    assert ustepwatch.save(board) == ustepwatch.save(unbroken)


def test_a_board_that_calibrated_itself_follows_the_timer_too():
    board = ustepwatch.SelfCalibrating(rate_hz=DAY / 86400)
    alarms = [at for at, x in enumerate(heated(20, HEATING, 1).tolist()) if board.update(x)]
    assert max(alarms, default=0) < 14 * DAY


@pytest.mark.parametrize("start", ["2025-03-14", "2025-10-10"])
def test_the_sun_is_no_alarm_in_a_log_of_local_times(cli, tmp_path, start):
    """The computer is in another zone, so the log's times just leap."""
    times = np.datetime64(start, "m") + 10 * np.arange(20 * DAY)
    times[16 * DAY + HOUR :] += 60 if "-03-" in start else -60
    readings = room(20)
    readings[-DAY // 2 :] += 3
    log = write_csv(tmp_path / "log.csv", time=times, room=readings)
    options = "--train", 14 * DAY, "--false-alarms", "1/month", "--format", "jsonl"
    [alarm] = json_lines(cli("detect", log, *options).out)
    assert alarm["change_row"] == pytest.approx(19.5 * DAY, abs=2)


def test_no_stay_passes_the_record_that_the_same_readings_set_at_another_alignment():
    levels, lengths = room(3).tolist(), 5

    def highest(first, level):
        stays, found = Stays(lengths), [-np.inf] * lengths
        stays.reset()
        for x in [0] * first + levels + [0] * (PARTS << lengths):
            for length in range(stays.take(x)):
                found[length] = max(found[length], level(stays, length, ABOVE))
        return np.array(found)

    stayed = np.array([highest(first, Stays.level) for first in range(16)])
    records = np.array([highest(first, Stays.level_at_best) for first in range(16)])
    assert (stayed.max(axis=0) <= records.min(axis=0)).all()
    assert (stayed.max(axis=0) > stayed.min(axis=0)).any()
