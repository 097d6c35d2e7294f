import numpy as np
import pytest

from helpers import fitted, noise
from lives import events


def held(levels, lengths, **changes):
    readings = noise(sum(lengths)) + np.repeat(levels, lengths)
    found = events(readings, hold_readings=50, **changes)
    return [(alarm.row, alarm.change_row, round(alarm.after - alarm.before, -1)) for alarm in found]


def test_a_level_counts_once_it_has_lasted_and_is_dated_from_its_start():
    assert held([0, 30], [300, 200]) == [(350, 301, 30)]


@pytest.mark.parametrize("direction", ["both", "down"])
def test_a_shorter_pause_is_nothing(direction):
    assert held([30, 0, 30], [300, 45, 200], direction=direction) == []


def test_a_pause_that_ends_at_another_level_is_one_change_from_the_first():
    assert held([30, 0, 70], [300, 20, 200]) == [(370, 321, 40)]


def test_a_second_step_the_same_way_keeps_the_first_ones_date():
    assert held([0, 30, 70], [300, 20, 200]) == [(350, 301, 70)]


def test_a_level_that_fades_back_does_not_count():
    readings = noise(600)
    readings[300:] += 30 * np.exp(-np.arange(300) / 20)
    assert events(readings, hold_readings=50, drift_readings=4) == []


@pytest.mark.parametrize("wishes", [{}, {"min_step": 50}])
def test_a_load_that_overshoots_and_stays_up_counts_and_one_that_stops_does_not(wishes):
    profile = fitted(noise(1000, level=5), rate_hz=0.2, hold_s=300, **wishes)
    for level, rows in ((100, [301]), (5, [])):
        readings = noise(800, 1) + np.repeat([5, 2000, level], [300, 20, 480])
        assert [alarm.change_row for alarm in events(readings, profile.settings)] == rows
