import numpy as np
import pytest

import ustepwatch
from helpers import firmware_alarms, fitted, noise, stepped
from lives import events


@pytest.fixture(scope="module")
def settings():
    return fitted(noise(10_000), rate_hz=1).settings


@pytest.mark.slow
def test_noise_that_triples_is_followed_at_once_and_steps_are_still_seen(settings):
    readings = stepped(noise(30_000, 1) * np.repeat([1, 3], [5000, 25_000]), (29_000, 6))
    *false, alarm = events(readings, settings)
    assert len(false) <= 5 and all(found.row < 5600 for found in false)
    assert 29_000 < alarm.row < 29_040
    assert len(events(readings, settings, jitter=0)) > 20
    detector = ustepwatch.Calibrated(**settings)
    firmware_alarms(detector, readings[:9000])
    assert 3 < detector.scale < 5.5


@pytest.mark.slow
def test_a_calm_spell_changes_nothing(settings):
    assert events(noise(40_000, 2) * np.repeat([0.1, 1], [30_000, 10_000]), settings) == []
