"""An alarm's `shift` is from its `before` to its `after`, and an excursion says that it is over."""

import numpy as np
import pytest

import stepwatch
from helpers import fitted, json_lines, noise, stepped, write_csv
from stepwatch.channel import Channel
from stepwatch.pictures.detection import detection_figure
from stepwatch.profile import ChannelProfile
from stepwatch.workflows.detect import detect_all


def bump(count, start, length, height):
    return np.interp(np.arange(count), start + np.array([0, 0.7, 1]) * length, [0, height, 0])


def eventful(seed):
    """Steps, ramps and excursions of all sizes, some of them close together."""
    rng, readings = np.random.default_rng(seed), noise(3000, seed)
    for start in rng.integers(1000, 3000, 12):
        length, height = 2 ** rng.integers(1, 8), rng.normal(0, 15)
        ramp = height * np.clip((np.arange(3000) - start) / length, 0, 1)
        readings += bump(3000, start, length, height) if rng.random() < 0.6 else ramp
    readings[rng.integers(0, 3000, 30)] = np.nan
    return readings


WATCHED = {
    "level": lambda x: x,
    "angle": lambda x: (350 + 3 * x) % 360,
    "spread": lambda x: np.exp(x / 20) * noise(len(x), 99),
    "counter": lambda x: np.nancumsum(500 + x),
    "slope": np.nancumsum,
}


@pytest.mark.parametrize("watch", [*WATCHED, "paper"])
def test_shift_agrees_and_the_alarms_are_the_detectors_own(watch):
    passed = 0
    for seed in range(4):
        readings = WATCHED.get(watch, WATCHED["level"])(eventful(seed))
        detector = stepwatch.Dyadic(3)
        if watch != "paper":
            detector = fitted(readings[:1000], watch=watch, arl=5000).detector()
        own = detect_all([(Channel("x", readings), detector)])
        for told, raised in zip(stepwatch.detect(readings, detector), own, strict=True):
            assert (told.row, told.change_row) == (raised.row, raised.change_row)
            if told.event == "alarm":
                error = told.after - told.before - told.shift
                assert ((error + 180) % 360 - 180 if watch == "angle" else error) == pytest.approx(
                    0, abs=1e-9
                )
                assert told.shift * raised.shift > 0
                assert not told.back_row or told.back_row >= told.change_row
                passed += bool(told.back_row)
    assert passed


def test_a_move_that_goes_on_is_given_whole():
    readings = noise(900, 0, 0, 0.1) + np.interp(np.arange(900), [500, 560], [0, 40])
    [alarm] = stepwatch.detect(readings, fitted(readings[:400]).detector())
    assert alarm.shift == pytest.approx(40, rel=0.05) and alarm.back_row is None


def test_a_step_that_was_overrated_at_first_has_not_come_back():
    readings = stepped(noise(400, 0, 0, 0.1), (200, 10), (201, -6))
    alarm = stepwatch.detect(readings, stepwatch.FixedLag(1, 1, threshold=6))[0]
    assert alarm.shift == pytest.approx(4, abs=0.2) and alarm.back_row is None


def test_a_slight_step_that_stays_is_never_said_to_have_come_back():
    detector = fitted(noise(3000), arl=1e5).detector()
    found = [stepwatch.detect(stepped(noise(900, n), (500, 1.5)), detector) for n in range(1, 41)]
    assert all(found) and not any(alarm.back_row for alarms in found for alarm in alarms)


@pytest.mark.parametrize("length", [6, 20, 60])
def test_an_excursion_says_how_far_it_went_and_when_it_was_back(cli, tmp_path, length):
    readings = noise(1500, 0, -20, 0.1) + bump(1500, 1000, length, 18)
    settings = {"noise": [0.1, 0.07], "settle_readings": 100}
    profile = ChannelProfile("temp", settings | {"recovers": True}, None, "")
    stepwatch.save_profile(tmp_path / "p.json", [profile])
    command = "detect", write_csv(tmp_path / "log.csv", temp=readings), "--profile"
    [alarm] = json_lines(cli(*command, tmp_path / "p.json", "--format", "jsonl").out)
    assert -8 < alarm["after"] <= readings.max() + 1e-3
    assert alarm["shift"] == pytest.approx(alarm["after"] - alarm["before"])
    assert alarm["back_to"] == pytest.approx(-20, abs=0.1)
    assert alarm["back_row"] == pytest.approx(1001 + 0.93 * length, abs=1)
    assert f"at row {alarm['back_row']}\n" in cli(*command, tmp_path / "p.json").out


def test_the_plot_marks_an_excursion():
    readings = noise(3000, 0, 0, 0.1) + bump(3000, 2000, 20, 9)
    detector = stepwatch.Calibrated(noise=[0.1, 0.07], settle_readings=50)
    [alarm] = stepwatch.detect(readings, detector)
    above, _ = detection_figure([(Channel("x", readings), detector)], 0).axes
    [mark] = [line for line in above.lines if line.get_label() == "this far, and back"]
    assert mark.get_xydata()[:2].tolist() == [
        [alarm.change_row, alarm.after],
        [alarm.back_row, alarm.after],
    ]
