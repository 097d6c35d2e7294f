"""A sensor that is on or off: it may rest for weeks, and a spell longer than ever is told."""

import numpy as np
import pytest

import stepwatch
import ustepwatch
from helpers import on_micropython
from stepwatch.channel import Channel
from ustepwatch import Limit, SelfCalibrating

HOUR, DAY = 12, 288  # readings
RATE_HZ = 1 / 300


def door(days, uses_a_day=8):
    rng, readings = np.random.default_rng(0), np.zeros(days * DAY, dtype=bool)
    for day in rng.integers(days, size=round(uses_a_day * days)):
        start = day * DAY + rng.integers(7 * HOUR, 22 * HOUR)
        readings[start : start + round(rng.lognormal(0, 0.4))] = True
    return readings.tolist()


def alarms(detector, readings):
    found = []
    for at, x in enumerate(readings):
        found += [at] * detector.update(x)
        assert not detector.fault
    return found


@pytest.mark.parametrize("is_inverted", [False, True])
@pytest.mark.parametrize("uses_a_day", [0, 8], ids=["leak", "door"])
def test_weeks_at_rest_raise_nothing_and_each_long_spell_one_alarm(uses_a_day, is_inverted):
    def told(readings):
        return alarms(detector, [x != is_inverted for x in readings])

    detector = SelfCalibrating(rate_hz=RATE_HZ)
    assert not told(door(7, uses_a_day) + [False] * 21 * DAY) and not detector.learning
    for most in (HOUR, 3 * HOUR):
        [delay] = told([True] * DAY + [False] * DAY)
        assert delay <= most and (detector.kind, detector.after) == ("stay", not is_inverted)


@pytest.mark.parametrize("state", [False, True])
def test_a_compressor_has_no_rest_so_either_state_is_told(state):
    cycles = ([True] * 4 + [False] * 7) * 60
    detector = SelfCalibrating(rate_hz=RATE_HZ)
    assert not alarms(detector, cycles)
    [delay] = alarms(detector, [state] * DAY)
    assert delay < 2 * HOUR
    alarms(upwards := SelfCalibrating(rate_hz=RATE_HZ, direction="up"), cycles)
    assert len(alarms(upwards, [state] * DAY)) == state


def test_two_spells_with_a_gap_between_are_not_one():
    alarms(detector := SelfCalibrating(rate_hz=RATE_HZ), ([True] * 4 + [False] * 7) * 60)
    assert not alarms(detector, [True] * 5 + [np.nan] * 7 + [True] * 5)


def test_a_sensor_that_turns_to_numbers_is_learnt_afresh():
    alarms(detector := SelfCalibrating(rate_hz=RATE_HZ), door(2))
    numbers = np.random.default_rng(0).normal(20, 0.1, 700) + 9 * (np.arange(700) >= 690)
    assert len(alarms(detector, numbers.tolist())) == 1 and detector.kind == "level"


def test_a_limit_at_zero_is_cleared_and_tells_the_next_opening():
    opening = [False] * 20 + [True] * 15
    assert alarms(Limit(above=0, hold_readings=10, clear_readings=10), opening * 2) == [29, 64]


def test_a_profile_gives_the_same_alarms_on_the_host_and_the_board():
    quiet = Channel("door", np.array(door(5), dtype=float), RATE_HZ, _is_on_off=True)
    profile, later = stepwatch.calibrate(quiet), [float(x) for x in door(2) + [True] * DAY]
    [alarm] = profile.detector().process(later)
    assert alarms(ustepwatch.Calibrated(**profile.settings), later) == [alarm.t - 1]


def test_micropython_goes_on_from_a_state_saved_in_the_middle_of_a_spell(micropython):
    before, after = door(3) + [True] * 2, [True] * DAY
    source = f"""
from ustepwatch import SelfCalibrating, restore, save
old, new = SelfCalibrating(rate_hz={RATE_HZ}), SelfCalibrating(rate_hz={RATE_HZ})
for x in {before}: old.update(x)
restore(new, save(old))
print([at for at, x in enumerate({after}) if new.update(x)])
"""
    [at] = alarms(SelfCalibrating(rate_hz=RATE_HZ), before + after)
    assert on_micropython(micropython, source).strip() == str([at - len(before)])
