"""Saving a detector to bytes."""

import numpy as np
import pytest

import stepwatch
import ustepwatch
from helpers import noise, on_micropython, stepped
from lives import EVERY_EARLIER_STAGE, EVERY_STAGE, WHITE
from stepwatch.boards.local import FIRMWARE
from stepwatch.profile import ChannelProfile

DETECTORS = [
    ("Dyadic", {"sigma": 1, "history": 8}),
    ("Exact", {"sigma": 1}),
    ("Windowed", {"sigma": 1, "window": 30}),
    ("FixedLag", {"sigma": 1, "lag": 5}),
    ("Calibrated", WHITE),
    ("Calibrated", EVERY_STAGE),
    ("Calibrated", EVERY_EARLIER_STAGE),
    ("Calibrated", WHITE | {"watch": "slope", "block": 2, "threshold": 2, "spike_size": 0}),
    ("Limit", {"above": 10, "clear_readings": 9}),
    ("Calibrated", WHITE | {"watch": "spread", "block": 4, "least_spread": 0.1, "threshold": 2}),
    ("Calibrated", WHITE | {"watch": "counter", "threshold": 2, "spike_size": 0}),
    ("Calibrated", WHITE | {"watch": "angle"}),
    ("SelfCalibrating", {"learn": 64, "rate_hz": 0.002}),
    ("SelfCalibrating", {"rate_hz": 0.002}),
    ("Limit", {"above": 10, "hold_readings": 3}),
]
READINGS = stepped(noise(700), (200, 40), (330, -40), (500, 25))
READINGS[400:420], READINGS[600:] = np.nan, 25 + 6 * noise(100)


def outcome(detector, x):
    alarm = detector.update(x)
    told = [getattr(detector, name, None) for name in ("fault", "before", "after", "scale", "kind")]
    return alarm, detector.t, detector.change, detector.shift, detector.score(), told


@pytest.mark.slow
@pytest.mark.parametrize(("name", "options"), DETECTORS)
def test_a_detector_that_is_rebuilt_for_every_reading_is_the_same_detector(name, options):
    build = getattr(ustepwatch, name)
    steady, data, alarms = build(**options), ustepwatch.save(build(**options)), 0
    for x in READINGS.tolist():
        woken = build(**options)
        ustepwatch.restore(woken, data)
        expected = outcome(steady, x)
        assert outcome(woken, x) == expected
        data, alarms = ustepwatch.save(woken), alarms + expected[0]
    assert alarms


def test_damage_and_other_settings_are_refused_and_leave_a_fresh_detector():
    used = ustepwatch.Calibrated(**EVERY_STAGE)
    used.update_many(READINGS[:150].tolist())
    data = ustepwatch.save(used)
    for bad in (b"", data[:-1], data[:99] + bytes([data[99] ^ 1]) + data[100:]):
        with pytest.raises(ValueError, match="damaged"):
            ustepwatch.restore(used, bad)
    for other in (ustepwatch.Dyadic(1), ustepwatch.Calibrated(**WHITE)):
        with pytest.raises(ValueError, match="other settings"):
            ustepwatch.restore(other, data)
        assert other.t == 0


def test_the_deep_sleep_example_finds_a_step_between_wakes(micropython, tmp_path):
    profile = ChannelProfile("a", {"noise": [9]}, None, "")
    stepwatch.save_profile(tmp_path / "profile.json", [profile])
    source = f"""
import os
os.chdir({str(tmp_path)!r})
class Machine:
    level = 1000
    Pin = ADC = deepsleep = lambda self, *_: self
    ATTN_11DB, full_scale = 3, 0
    def atten(self, attenuation): self.full_scale = attenuation == self.ATTN_11DB
    def read_u16(self): return self.level * self.full_scale
machine = sys.modules["machine"] = Machine()
for wake in range(40):
    machine.level += 500 * (wake == 30)
    exec(open({str(FIRMWARE.parent / "examples" / "deep_sleep.py")!r}).read(), {{}})
"""
    assert on_micropython(micropython, source) == "alarm: level from 1000.0 to 1500.0\n"
