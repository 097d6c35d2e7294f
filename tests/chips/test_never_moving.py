"""A channel that has nothing to learn from is not left `learning` for ever."""

import numpy as np
import pytest

import ustepwatch
from helpers import firmware_alarms, noise, of_kind
from stepwatch.boards.setup import new_limits
from ustepwatch.app.channel import SAME_AGAIN, Channel
from ustepwatch.app.watch import Watch

DAY = 1440  # readings


def learner():
    return ustepwatch.SelfCalibrating(rate_hz=1 / 60)


def faults(detector, readings):
    """Return each change of fault, with the number of its reading."""
    found, last = [], detector.fault
    for number, x in enumerate(np.asarray(readings, float).tolist(), 1):
        detector.update(x)
        if detector.fault != last:
            found.append((number, last := detector.fault))
    return found


@pytest.mark.parametrize("value", [0, 21.5, 65_535])
def test_it_is_stuck_after_a_day_and_learns_and_watches_once_it_moves(value):
    detector = learner()
    assert faults(detector, np.full(3 * DAY, value)) == [(DAY, "stuck")]
    assert faults(detector, value + noise(DAY)) == [(1, None)] and not detector.learning
    assert firmware_alarms(detector, value + 30 + noise(60, 1))


@pytest.mark.parametrize("rate_hz", [1 / 3600, 1 / 600, 0.1])
def test_the_wait_is_a_day_at_any_rate_that_could_have_learnt_by_then(rate_hz):
    wait = max(round(86_400 * rate_hz), 128)
    found = faults(ustepwatch.SelfCalibrating(rate_hz=rate_hz), np.zeros(wait + 9))
    assert found == [(wait, "stuck")]


def test_a_pump_at_rest_is_no_fault_for_a_night_nor_ever_once_it_has_run():
    readings = [np.zeros(DAY * 3 // 4), 800 + 5 * noise(300), np.zeros(9 * DAY)]
    assert faults(learner(), np.concatenate(readings)) == []


def test_restarts_do_not_put_the_wait_off():
    first, second = learner(), learner()
    faults(first, np.zeros(DAY - 100))
    ustepwatch.restore(second, ustepwatch.save(first))
    second.resume()
    assert faults(second, np.zeros(200)) == [(100, "stuck")]


def test_a_topic_that_only_ever_repeats_itself_is_stuck_too():
    said = iter([7, *[SAME_AGAIN] * 9] * DAY)
    channel = Channel("x", lambda: next(said))
    channel.watches = [Watch(learner(), None)]
    for _ in range(DAY):
        assert channel.fault is None
        channel.sample()
    assert channel.fault == "stuck"


def test_a_pin_that_wifi_silences_is_told_and_its_limit_holds_while_it_is_stuck(fake):
    limits = new_limits(None, 100, 30 * 3600)  # a hold that outlasts the wait
    board = fake("ESP32").set_up(adc={"x": 26}, rate_hz=1 / 600, learn=True, limits=limits)
    source = """
app = flashed_app()
for number in range(400):
    chip.is_radio_on = number < 200
    while not app.poll():
        pass
    clock.us = 600_000_000 * (number + 1)
"""
    frames, _ = board.start(source)
    events = [frame for frame in frames if "at" in frame.fields]
    assert [event.kind for event in events[:3]] == ["fault", "alarm", "recovered"]
    assert len(of_kind(events, "cleared")) == 1
    assert (events[0].fields["fault"], events[1].fields["kind"]) == ("stuck", "limit")
    states = [level.fields["state"] for level in of_kind(frames, "level")]
    assert (states[142], states[143], states[-1]) == ("learning", "stuck", "watching")
