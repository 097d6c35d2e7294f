"""Each size and time that `calibrate` or a board states is tried on days that it has not seen."""

import re

import numpy as np
import pytest

import ustepwatch
from helpers import firmware_alarms, noise, tells
from lives import calibrated, cold, room
from stepwatch.calibration.trials import copied
from stepwatch.sight import Sight

DAY = 288
HOUR = DAY // 24
WAIT = 7 * DAY  # for the smallest steps, which take longest
SOME = 3  # one case in so many, where a share need only be rough and each miss costs a week
LIVES = {
    "room": lambda: room(28, 3, day=DAY),
    "freezer": lambda: cold(28, 86400 / DAY),
    "steady": lambda: noise(28 * DAY, 0, 101_325, 2),
}
pytestmark = pytest.mark.slow


class Life:
    def __init__(self, readings):
        self.readings = readings
        self.profile = calibrated(readings[: 14 * DAY], DAY)
        self.said = dict(self.profile._summary)
        told = {"start_s": 0, "start_is_known": True}
        board = ustepwatch.Calibrated(**self.profile.settings | told)
        self.boards, done = {}, 14 * DAY
        for at in range(15 * DAY, 21 * DAY, 6 * HOUR + 3):  # which comes to every hour of the day
            if not firmware_alarms(board, readings[done:at]):
                self.boards[at] = copied(board)
            done = at

    def share_told(self, length, change, every=1):
        """`change` gives the readings from a board, the ordinary ones and a sign."""
        cases = [(at, board, sign) for at, board in self.boards.items() for sign in (1, -1)]
        assert len(cases) > 36
        told = [
            tells(board, change(board, self.readings[at : at + length], sign), sign)
            for at, board, sign in cases[::every]
        ]
        return np.mean(told)


@pytest.fixture(scope="module", params=LIVES)
def life(request):
    return Life(LIVES[request.param]())


def numbers(words):
    return [float(word.replace(",", "")) for word in re.findall(r"-?\d[\d,.]*\d|-?\d", words)]


def held(level, readings):
    return level + np.diff(readings, append=readings[0]) / 10


def test_the_smallest_step_is_told_at_a_usual_hour_and_the_larger_at_any(life):
    usual, worst = numbers(life.said["Smallest step"])
    shares = [
        life.share_told(WAIT, lambda _, x, sign, size=size: x + sign * size, every)
        for size, every in ((usual / 4, SOME), (usual, SOME), (worst, 1))
    ]
    assert shares[0] < 0.4 <= shares[1] and shares[2] >= 0.97


def test_the_slow_changes_are_told_by_the_end_of_their_time(life):
    times = {"an hour": HOUR, "6 hours": 6 * HOUR, "a day": DAY, "a week": 7 * DAY}
    for time, length in times.items():
        size = numbers(life.said["Slow change"].partition(f" in {time}")[0])[-1]
        ramp = size * np.arange(1, length + 1) / length
        assert life.share_told(length, lambda _, x, sign, ramp=ramp: x + sign * ramp) >= 0.93, time


def test_the_levels_are_told_when_held_for_an_hour(life):
    high, low = numbers(life.said["Held for an hour"])
    assert life.share_told(HOUR, lambda _, x, sign: held(high if sign > 0 else low, x)) == 1


def test_what_a_board_says_of_itself_holds_at_that_moment(life):
    def sight(board):
        return Sight.of(*board.sight(HOUR))

    def level(board, sign):
        return sight(board).high if sign > 0 else sight(board).low

    assert life.share_told(HOUR, lambda board, x, sign: held(level(board, sign), x)) == 1
    assert life.share_told(WAIT, lambda board, x, sign: x + sign * sight(board).worst_step) == 1
    assert life.share_told(WAIT, lambda board, x, sign: x + sign * sight(board).step, SOME) >= 0.4


def test_a_channel_that_could_see_nothing_useful_is_warned_of_until_it_is_told_what_matters():
    rng, humidity = np.random.default_rng(0), 50 + 4 * (room(14, day=DAY) - 20)
    for start in rng.integers(0, 14 * DAY - 60, 20):  # showers
        humidity[start : start + 60] += rng.uniform(10, 45) * np.exp(-np.arange(60) / 15)
    [warning] = calibrated(np.minimum(humidity, 99), DAY).warnings
    assert "may see nothing useful" in warning and "--min-step" in warning
    for wish in {"min_step": 10}, {"above": 100}:
        assert not calibrated(np.minimum(humidity, 99), DAY, **wish).warnings
    assert not any(calibrated(life()[: 14 * DAY], DAY).warnings for life in LIVES.values())
