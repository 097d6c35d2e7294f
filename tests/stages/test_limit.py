import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import stepwatch
import ustepwatch
from helpers import collect, json_lines, noise, stepped, wait_for, write_csv
from stepwatch.units import parse_duration


def events(readings, **options):
    detector = stepwatch.Limit(**options)
    assert stepwatch.check(readings, detector).difference is None
    return [(found.event, found.row) for found in stepwatch.detect(readings, detector)]


@pytest.mark.parametrize(("sign", "side"), [(1, "above"), (-1, "below")])
def test_passing_a_limit_is_an_alarm_and_coming_back_clears_it(sign, side):
    readings = sign * stepped(noise(900, level=20), (300, 20), (600, -20))
    readings[100] = sign * 85
    assert events(readings, **{side: sign * 30}) == [("alarm", 302), ("cleared", 604)]


def test_a_noisy_reading_that_drifts_slowly_through_a_limit_does_not_chatter():
    readings = noise(20_000) + 20 * np.sin(np.pi * np.arange(20_000) / 20_000)
    assert [event for event, _ in events(readings, above=10)] == ["alarm", "cleared"]


def test_a_switch_is_reported_each_time():
    found = events(np.tile(np.repeat([0.0, 100], 30), 10), above=50)
    assert [event for event, _ in found] == ["alarm", "cleared"] * 9 + ["alarm"]


def test_a_held_limit_is_dated_from_when_it_was_passed():
    readings = np.repeat([0.0, 9, 0, 9], [50, 19, 50, 50])
    [alarm] = stepwatch.detect(readings, stepwatch.Limit(above=5, hold_readings=20))
    assert (alarm.row, alarm.change_row, alarm.before, alarm.after) == (139, 120, 0, 9)


@pytest.mark.slow
@settings(max_examples=25)
@given(
    seed=st.integers(0, 2**32),
    hold=st.sampled_from([0, 7]),
    block=st.sampled_from([0, 1, 5]),
    cuts=st.lists(st.integers(0, 1000), max_size=5),
)
def test_firmware_and_mirror_agree_in_any_chunks(seed, hold, block, cuts):
    rng = np.random.default_rng(seed)
    readings = rng.normal(rng.normal(0, 5, 20).repeat(50))
    options = {"above": 1, "hold_readings": hold, "hysteresis": seed % 2}
    options["clear_readings"] = seed % 3 * 5
    if block:
        readings = np.maximum(0, readings).round().cumsum() % 500
        options = {"above": 0, "hold_readings": hold, "watch": "counter", "block": block}
    for start in rng.integers(0, 1000, 6):
        readings[start : start + rng.integers(1, 20)] = np.nan
    events(readings, **options)
    chunked = stepwatch.Limit(**options)
    found = [alarm for part in np.split(readings, sorted(cuts)) for alarm in chunked.process(part)]
    assert found == stepwatch.Limit(**options).process(readings)


@pytest.mark.parametrize("package", [stepwatch, ustepwatch])
@pytest.mark.parametrize(
    "bad",
    [{"above": "x"}, {"above": 1, "below": 0}, {"noise": [1], "above": 1}, {"hysteresis": -1}],
)
def test_bad_settings_are_named(package, bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        package.Limit(**bad)


def test_a_limit_works_on_a_log_too_short_to_calibrate_on(cli, tmp_path):
    log = write_csv(tmp_path / "log.csv", temp=[1, 2, 1, 9, 9, 9], other=[9.5, 9, 9.5, 9, 9.5, 9])
    [alarm] = json_lines(cli("detect", log, "--above", "temp=5", "--format", "jsonl").out)
    assert (alarm["channel"], alarm["kind"], alarm["change_row"]) == ("temp", "limit", 4)


def test_a_board_is_flashed_with_limits_and_no_recording(cli, board, tmp_path):
    flash = ["flash", "--port", board.port]
    limits = ["--above", 40_000, "--below", "a=20000", "--hold", "100ms"]
    output = cli(*flash, "--adc", "a=26", "--adc", "b=27", "--rate", 100, *limits).out
    assert "a (watching), b (watching)" in output
    with stepwatch.Monitor([board.port], tmp_path / "db") as monitor:
        board.set_level(27, 10_000)
        board.set_level(26, 10_000)
        [alarm] = collect(monitor, 1)
        wait_for(lambda: monitor.poll() == [] and monitor._readers[0].status.channels.get("a"))
        channels = monitor._readers[0].status.channels
        wait_for(lambda: monitor.poll() == [] and channels["a"].state == "beyond")
        board.set_level(26, 30_000)
        [cleared] = collect(monitor, 1)
    assert (alarm.channel, alarm.kind, round(alarm.after, -3)) == ("a", "limit", 10_000)
    assert (cleared.event, cleared.channel) == ("cleared", "a") and cleared.time > alarm.time
    assert "choose from a, b" in cli(*flash, "--above", "c=1", status=2).err
    assert "a (uncalibrated)" in cli(*flash, "--no-limits").out


def washing(idle):
    wash = np.random.default_rng(0).uniform(5, 90, 1000)
    wash[400:420] = 0  # a soak
    return np.concatenate((idle, wash, idle))


@pytest.mark.parametrize("scatter", [0, 0.35])
def test_a_low_limit_on_a_wild_load_is_cleared_once_it_has_been_back_for_the_hold(scatter):
    readings = washing(np.random.default_rng(1).uniform(1 - 2 * scatter, 1 + 2 * scatter, 1500))
    profile = stepwatch.calibrate(readings, rate_hz=0.2, watch="none", above=2, hold_s=300)
    [(alarm, start), (cleared, end)] = events(readings, **profile.settings)
    assert (alarm, start, cleared) == ("alarm", 1560, "cleared") and 2560 <= end <= 3500
    assert profile.settings.get("hysteresis", 0) < 1 and not profile.also


def test_limits_alone_need_a_limit(cli, tmp_path):
    log = write_csv(tmp_path / "log.csv", x=stepped(noise(600), (300, 20)))
    assert "give --above or --below" in cli("detect", log, "--watch", "none", status=2).err
    assert cli("detect", log, "--watch", "none", "--above", 50).out == ""


def test_a_recording_that_breaks_its_limit_is_told_a_hold_that_keeps_it_silent():
    readings = noise(3000) + 20 * (np.arange(3000) % 1000 > 950)
    wishes = {"rate_hz": 1 / 60, "watch": "none", "above": 10}
    [warning] = stepwatch.calibrate(readings, **wishes).warnings
    assert "goes above 10 3 times, for up to 49 readings" in warning
    hold_s = parse_duration(warning.partition("--hold ")[2].partition(",")[0])
    held = stepwatch.calibrate(readings, hold_s=hold_s, **wishes)
    assert not held.warnings and events(readings, **held.settings) == []
