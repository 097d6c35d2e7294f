"""Long streams, where screening skips nearly every test, against scoring every reading."""

from array import array

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import stepwatch
import ustepwatch
from helpers import DETECTORS, firmware_alarms, noise, on_micropython

SIZES = [("Dyadic", {"history": 1}), ("Dyadic", {"history": 8}), ("Windowed", {"window": 333})]


@pytest.mark.slow
@settings(max_examples=8)
@given(
    seed=st.integers(0, 2**32),
    threshold=st.sampled_from([None, 3.3, 3.8, 4.4]),
    wander=st.sampled_from([0, 0.003, 0.03]),
    cut=st.integers(0, 12_000),
)
@pytest.mark.parametrize(("name", "options"), DETECTORS + SIZES)
def test_screening_changes_no_alarm(name, options, seed, threshold, wander, cut):
    readings = noise(12_000, seed, level=40) + wander * noise(12_000, seed + 1).cumsum()
    options = {"sigma": 1, "threshold": threshold, **options}
    expected = [(a.t, a.change) for a in getattr(stepwatch, name)(**options).trace(readings)[0]]
    mirror = getattr(stepwatch, name)(**options)
    mirrored = mirror.process(readings[:cut]) + mirror.process(readings[cut:])
    assert [(a.t, a.change) for a in mirrored] == expected
    found = firmware_alarms(getattr(ustepwatch, name)(**options), readings)
    assert [alarm[:2] for alarm in found] == expected


@pytest.mark.parametrize(
    ("name", "options"),
    [("Dyadic", {"sigma": 1}), ("Calibrated", {"noise": [1, 0.7, 0.5], "drift_readings": 64})],
)
def test_a_burst_stops_at_each_alarm_and_goes_on_from_there(micropython, name, options):
    source = f"""
import ustepwatch
from array import array
burst = array("H", [1000] * 300 + [1100] * 300 + [900] * 50)
detector = ustepwatch.{name}(**{options})
found = [-1]
for _ in range(3):
    found.append(detector.update_many(burst, found[-1] + 1))
print(found[1:], detector.t, detector.change)
"""
    assert on_micropython(micropython, source).strip() == "[300, 600, -1] 650 600"


BURSTS = """
import ustepwatch
from array import array
readings = array({code!r}, open({path!r}, "rb").read())
plain, fast = (ustepwatch.Dyadic(**{options}) for _ in "ab")
print([(plain.t, plain.change) for x in readings if plain.update(x)])
found = []
for start in range(0, len(readings), {length}):
    burst = readings[start : start + {length}]
    at = fast.update_many(burst)
    while at >= 0:
        found.append((fast.t, fast.change))
        at = fast.update_many(burst, at + 1)
print(found)
print(fast.t == plain.t and abs(fast.score() - plain.score()) < 1e-6)
print("ustepwatch.detectors.burst" in sys.modules)
"""


@pytest.mark.slow
@settings(max_examples=15, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    seed=st.integers(0, 2**32),
    code=st.sampled_from("Hh"),
    sigma=st.sampled_from([0.3, 4, 300, 30_000]),
    threshold=st.sampled_from([None, 3.8, 4.4, 1e6]),
    history=st.sampled_from([1, 8, 64, 1024]),
    length=st.sampled_from([7, 100, 1000, 20_000]),
)
def test_the_native_burst_changes_no_alarm(
    micropython, tmp_path, seed, code, sigma, threshold, history, length
):
    """With a threshold of a million, the sums from rail to rail would overflow 32 bits."""
    limits = np.iinfo(code)
    readings = noise(20_000, seed, limits.max - 40_000) + 0.003 * noise(20_000, seed + 1).cumsum()
    readings = readings.mean() + sigma * (readings - readings.mean())
    readings[12_000:15_000], readings[15_000:18_000] = limits.max, limits.min
    path = tmp_path / "readings"
    readings.round().clip(limits.min, limits.max).astype(code).tofile(path)
    options = {"sigma": sigma, "threshold": threshold, "history": history}
    source = BURSTS.format(code=code, path=str(path), options=options, length=length)
    plain, fast, *rest = on_micropython(micropython, source).splitlines()
    assert (fast, rest) == (plain, ["True", "True"])


def test_a_burst_takes_the_plain_path_where_there_is_no_emitter():
    detector = ustepwatch.Dyadic(4)
    assert detector.update_many(array("H", [1000] * 600 + [1100] * 9)) == 600


def test_checkpoints_see_a_tiny_shift_long_after_the_start():
    readings = noise(600_000)
    readings[400_000:] += 0.05
    [alarm] = stepwatch.Dyadic(1).process(readings)
    assert alarm.t - alarm.change > 20_000 and alarm.shift == pytest.approx(0.05, abs=0.02)
    [(t, change, _)] = firmware_alarms(ustepwatch.Dyadic(1), readings)
    assert (t, change) == (alarm.t, alarm.change)


def test_a_full_hull_drops_vertices_says_so_and_still_sees_a_step():
    readings = 0.1 * np.sort(np.random.default_rng(0).random(3000)) ** 2
    readings[2500:] += 3
    detector, mirror = ustepwatch.Exact(1), stepwatch.Exact(1)
    [(t, change, _)] = firmware_alarms(detector, readings)
    assert [(alarm.t, alarm.change) for alarm in mirror.process(readings)] == [(t, change)]
    assert change == 2500
    assert detector.dropped == mirror.dropped > 2000


def test_noise_fits_the_hull():
    mirror = stepwatch.Exact(1)
    mirror.process(noise(100_000))
    assert mirror.dropped == 0
