"""The detector that a profile builds: firmware and mirror, each held to the same behaviour."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import stepwatch
import ustepwatch
from benchmarks.signals import SENSORS
from helpers import firmware_alarms, fitted, noise, on_micropython, stepped
from lives import DAY, EVERY_STAGE, WHITE, events, room
from single_precision import alarms, firmware


def consistent(options):
    if "peaks" in options:
        options["peaks"] = [3 * deviation for deviation in options["noise"]]
    if "rung_readings" in options:
        options["learn_readings"] = options.get("day_readings", options.get("learn_readings", 300))
        options |= {"rungs": [1.5, 2, 1.2], "arl": 3000, "sure_block": 3, "sure_readings": 30}
        options |= {"rail_readings": 50, "hold_step": 1, "start_s": 5000}
        if options.get("experience") == 9000:
            options |= {name: EVERY_STAGE[name] for name in ("day_moves", "day_surprises")}
    return options


any_case = given(
    seed=st.integers(0, 2**32),
    sensor=st.sampled_from(list(SENSORS.values())),
    options=st.fixed_dictionaries(
        {
            "detector": st.sampled_from(["dyadic", "dyadic", "windowed", "exact"]),
            "window": st.just(90),
            "noise": st.lists(st.floats(0.05, 1.5), min_size=1, max_size=9),
            "threshold": st.floats(3.1, 6),
            "drift_readings": st.sampled_from([1, 3, 64, 700, 2**20]),
            "spike_size": st.sampled_from([0, 2.1, 4.1]),
            "spike_readings": st.integers(0, 5),
            "settle_readings": st.sampled_from([0, 10]),
            "min_step": st.sampled_from([0, 0.7]),
            "direction": st.sampled_from(["both", "up"]),
            "stuck_readings": st.sampled_from([0, 1, 8, 40]),
            "missing": st.just([85]),
        },
        optional={
            "gap_readings": st.sampled_from([1, 20]),
            "rails": st.sampled_from([[-4, 3], [0, 0]]),
            "sure_step": st.sampled_from([0.7, 5]),
            "learn_readings": st.sampled_from([16, 300, 5000]),
            "experience": st.sampled_from([100, 9000]),
            "peaks": st.just(True),
            "day_readings": st.sampled_from([48, 500]),
            "rung_readings": st.sampled_from([1, 1, 4, 16]),
            "hold_readings": st.just(20),
            "jitter": st.just(0.5),
            "band": st.sampled_from([[-1, 1], [-0.2, 0.2]]),
            "band_readings": st.sampled_from([1, 25]),
            "cycle_readings": st.sampled_from([8, 70]),
            "cycle_swing": st.sampled_from([3.1, 20.1]),
        },
    ).map(consistent),
    cuts=st.lists(st.integers(0, 3000), max_size=6),
)


def troubled(seed, sensor):
    rng = np.random.default_rng(seed)
    readings = sensor(rng, np.repeat(rng.normal(0, 4, 6), 500))
    for start in rng.integers(0, 3000, 8):
        readings[start : start + rng.integers(1, 60)] = rng.choice([np.nan, 85, 3.0])
    return readings


def state(detector):
    return detector.t, detector.skipped, detector.change, detector.shift, detector.score()


@pytest.mark.slow
@settings(max_examples=20)
@any_case
def test_bursts_leave_a_detector_just_as_single_readings_do(seed, sensor, options, cuts):
    readings = troubled(seed, sensor)
    readings[seed % 3000] = 2e30
    readings[seed % 97 :: 97] = np.nan
    single, burst = ustepwatch.Calibrated(**options), ustepwatch.Calibrated(**options)
    for part in np.split(readings, sorted(cuts)):
        part, at = part.tolist(), -1
        for index, x in enumerate(part):
            if single.update(x):
                at = burst.update_many(part, at + 1)
                assert (at, state(burst)) == (index, state(single))
        assert burst.update_many(part, at + 1) == -1
        assert state(burst) == state(single)


@pytest.mark.slow
@settings(max_examples=25)
@any_case
def test_firmware_and_mirror_agree_on_any_settings(seed, sensor, options, cuts):
    readings = troubled(seed, sensor)
    whole = stepwatch.Calibrated(**options)
    assert stepwatch.check(readings, whole).difference is None
    chunked = stepwatch.Calibrated(**options)
    found = [alarm for part in np.split(readings, sorted(cuts)) for alarm in chunked.process(part)]
    expected = whole.process(readings)
    assert [alarm.t for alarm in found] == [alarm.t for alarm in expected]
    assert all(a.change == b.change or b._rivals for a, b in zip(found, expected, strict=True))


@pytest.mark.parametrize("detector", ["dyadic", "windowed", "exact"])
def test_spikes_are_ignored_and_a_step_as_large_is_placed_exactly(detector):
    readings = stepped(noise(2000), (1500, 30))
    readings[[300, 600, 601, 900]] = 30, -500, -500, 1e35
    [alarm] = events(readings, detector=detector)
    assert (alarm.row, alarm.change_row) == (1503, 1501)
    assert alarm.shift == pytest.approx(30, abs=3)


@pytest.mark.parametrize("first", [[1e30], [0, 0], [85, -127, 85, 85]])
def test_bad_first_readings_do_no_harm(first):
    [alarm] = events([*first, *stepped(noise(600, level=20), (500, 3))])
    assert 0 < alarm.row - 500 - len(first) < 12


@pytest.mark.parametrize(("shift", "count"), [(1.5, 0), (3, 0), (5, 1), (-5, 1)])
def test_min_step(shift, count):
    assert len(events(stepped(noise(4000), (2000, shift)), min_step=5)) == count


@pytest.mark.parametrize(("direction", "signs"), [("up", [1]), ("down", [-1]), ("both", [1, -1])])
def test_direction(direction, signs):
    found = events(stepped(noise(3000), (1000, 4), (2000, -4)), direction=direction)
    assert [np.sign(alarm.shift) for alarm in found] == signs


@pytest.mark.parametrize("length", [20, 100, 600])
@pytest.mark.parametrize("shape", [lambda u: np.minimum(u, 1), lambda u: 1 - np.exp(-3 * u)])
def test_one_slow_transition_is_one_alarm(length, shape):
    rise = 15 * shape(np.maximum(np.arange(3000) - 1000, 0) / length)
    [alarm] = events(noise(3000) + rise)
    assert alarm.shift > 0 and alarm.row > 1000


def test_two_steps_the_same_way_are_two_alarms():
    found = events(stepped(noise(1300), (1000, 6), (1040, 6)))
    assert [alarm.change_row for alarm in found] == [1001, 1041]


def test_a_short_pulse_reports_its_return_and_a_storm_does_not_go_on():
    pulse = events(stepped(noise(1300), (1000, 20), (1006, -20)))
    assert [(alarm.change_row, alarm.shift > 0) for alarm in pulse] == [(1001, True), (1007, False)]
    storm = noise(1500) + 20 * (np.arange(1500) >= 1000) * (np.arange(1500) // 5 % 2 == 0)
    assert len(events(storm)) == 2


def test_drift_is_followed_and_a_step_on_it_has_its_true_size():
    readings = stepped(noise(9000) + 0.002 * np.arange(9000), (8000, 2))
    [alarm] = events(readings, drift_readings=32)
    assert 8000 < alarm.row < 8030 and alarm.shift == pytest.approx(2, abs=0.7)
    assert events(readings, drift_readings=2**20)[0].row < 8000


def test_the_end_of_a_steady_drift_is_no_step():
    readings = noise(6000) + 0.1 * np.minimum(np.arange(6000), 3000)
    assert [alarm.row for alarm in events(readings, drift_readings=16) if alarm.row > 500] == []


@pytest.mark.parametrize("value", [0.0, 65535.0, 101.5])
def test_a_stuck_sensor_is_a_fault_and_no_change(value):
    readings = noise(2000, level=100)
    readings[1000:1500] = value
    found = [(finding.event, finding.fault, finding.row) for finding in events(readings)]
    assert found == [("fault", "stuck", 1008), ("recovered", None, 1501)]


def test_a_dead_sensor_is_a_fault_and_may_come_back_at_a_new_level():
    readings = stepped(noise(2000), (1200, 9))
    readings[1000:1500] = -127
    found = events(readings, missing=[-127])
    assert [(f.event, f.fault) for f in found] == [
        ("fault", "dead"),
        ("recovered", None),
        ("alarm", None),
    ]
    assert (found[0].row, found[1].row, found[2].change_row) == (1010, 1501, 1501)


@pytest.mark.slow
@pytest.mark.parametrize(("level", "sigma"), [(101325, 2), (21.5, 0.05), (8_000_000, 40)])
def test_single_precision_gives_the_mirrors_alarms(level, sigma):
    readings = np.float32(stepped(noise(150_000, 3, level, sigma), (149_000, sigma)))
    profile = fitted(readings[:20_000], arl=1e8)
    [alarm] = profile.detector().process(readings)
    assert alarms(firmware().Calibrated(**profile.settings), readings) == [(alarm.t, alarm.change)]


@pytest.mark.slow
def test_single_precision_gives_the_mirrors_alarms_with_every_stage_on():
    readings = np.float32(101_325 + 50 * stepped(room(200, growth=3), (9000, 4), (20_000, -6)))
    profile = fitted(readings[: 14 * DAY], rate_hz=1 / 600)
    expected = [(alarm.t, alarm.change) for alarm in profile.detector().process(readings)]
    assert alarms(firmware().Calibrated(**profile.settings), readings) == expected != []


@pytest.mark.slow
def test_reset_forgets_all_that_was_learnt():
    readings = stepped(room(40, growth=5), (3000, 9), (5000, -30))
    detector = ustepwatch.Calibrated(**fitted(readings[: 14 * DAY], rate_hz=1 / 600).settings)
    first = firmware_alarms(detector, readings)
    detector.reset()
    assert (detector.t, detector.scale) == (0, pytest.approx(1))
    assert firmware_alarms(detector, readings) == first != []


@pytest.mark.parametrize("package", [stepwatch, ustepwatch])
@pytest.mark.parametrize(
    "bad",
    [
        {"noise": []},
        {"noise": [0]},
        {"direction": []},
        {"min_step": -1},
        {"colour": 1},
        {"missing": "x"},
        {"band": [2, 1]},
        {"rails": [1]},
        {"peaks": [1]},
        {"day_readings": 3},
    ],
)
def test_bad_settings_are_named(package, bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        package.Calibrated(**{**WHITE, **bad})


def test_a_board_builds_it_from_the_profile_file(micropython, tmp_path):
    path = tmp_path / "profile.json"
    stepwatch.save_profile(path, [fitted(noise(2000))])
    readings = stepped(noise(400, 1), (300, 9)).tolist()
    source = f"""
from ustepwatch import Calibrated
detector = Calibrated.from_profile({str(path)!r})
print([detector.change for x in {readings} if detector.update(x)])
"""
    assert json.loads(on_micropython(micropython, source)) == [300]


@pytest.mark.slow
@pytest.mark.parametrize("sensor", SENSORS)
def test_self_calibration_is_quiet_and_then_sees_a_step(sensor):
    readings = SENSORS[sensor](np.random.default_rng(0), stepped(np.zeros(21_000), (20_000, 10)))
    readings[0] = 1e6
    detector = ustepwatch.SelfCalibrating()
    for _ in range(2):
        assert detector.learning
        [(t, _, shift)] = firmware_alarms(detector, readings)
        assert 20_000 < t < 20_100 and shift > 0 and not detector.learning
        detector.reset()


def test_self_calibration_waits_for_a_sensor_that_never_moves(micropython):
    source = f"""
from ustepwatch import SelfCalibrating
detector = SelfCalibrating(100)
for readings in [0] * 300, {stepped(noise(600), (500, 20)).tolist()}:
    print([detector.change for x in readings if detector.update(x)], detector.learning)
"""
    assert on_micropython(micropython, source).splitlines() == ["[] True", "[800] False"]
