import numpy as np
import pytest

import stepwatch
import ustepwatch
from helpers import noise, stepped
from lives import WHITE, events

SHAPES = {
    "step": lambda n: n >= 0,
    "ramp": lambda n: np.clip(n / 300, 0, 1),
    "settling": lambda n: -np.expm1(-np.maximum(n, 0) / 60),
}


@pytest.mark.slow
@pytest.mark.parametrize("drift_readings", [64, 4096])
@pytest.mark.parametrize("size", [80, -80])
@pytest.mark.parametrize("shape", SHAPES)
def test_before_and_after_are_the_true_levels(shape, size, drift_readings):
    readings = noise(2500, level=500) + size * SHAPES[shape](np.arange(2500) - 1000)
    alarm = events(readings, drift_readings=drift_readings)[0]
    assert alarm.before == pytest.approx(500, abs=2)
    assert alarm.after == pytest.approx(500 + size, abs=4)


def test_the_board_alarms_at_once_and_settles_later():
    detector = ustepwatch.Calibrated(**WHITE)
    readings = iter((noise(2000) + 80 * SHAPES["ramp"](np.arange(2000) - 1000)).tolist())
    next(x for x in readings if detector.update(x))
    assert detector.t < 1030 and detector.after < 8 and not detector.settled
    next(x for x in readings if detector.update(x) or detector.settled)
    assert (detector.kind, round(detector.after / 10)) == ("level", 8)


def test_each_of_two_close_steps_has_its_own_levels():
    found = events(stepped(noise(1200), (1000, 30), (1015, -50)))
    levels = [level for alarm in found for level in (alarm.before, alarm.after)]
    assert levels == pytest.approx([0, 30, 30, -20], abs=1.5)


def test_the_papers_detectors_get_the_means_of_their_segments():
    found = stepwatch.detect([1.0] * 50 + [9.0] * 50 + [4.0] * 50, stepwatch.Dyadic(0.1))
    assert [(alarm.before, alarm.after) for alarm in found] == [(1, 9), (9, 4)]
