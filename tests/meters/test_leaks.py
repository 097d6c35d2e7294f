"""Running totals that misbehave, and leaks under a household's use."""

import numpy as np
import pytest

import stepwatch
import ustepwatch
from benchmarks.households import DAY, gas, litres, metered, water
from benchmarks.meters import household
from helpers import fitted, noise
from stepwatch.calibration.earlier import earlier_wishes
from stepwatch.calibration.words import limit_words
from stepwatch.detectors.recipe import Recipe
from stepwatch.profile import without_range
from stepwatch.stages.features import shown
from ustepwatch.app.clock import Clock
from ustepwatch.app.event import ALARM, CLEARED
from ustepwatch.app.watch import Watch

INTERVAL = 5  # minutes
HOUR = 60 // INTERVAL
RATE_HZ = 1 / (60 * INTERVAL)
NAN = np.nan
TOTAL = {"watch": "counter", "flicker": 9.5, "dropout_readings": 3}
LEAK = TOTAL | {"above": 0, "rest_readings": [2, 8], "flow_readings": [10, 40]}


def lost(litres_an_hour, start_h, end_h=np.inf):
    hours = np.arange(7 * 24 * HOUR) / HOUR
    return litres_an_hour * (hours.clip(start_h, end_h) - start_h)


def flickering(totals):
    return totals - 0.001 * (np.random.default_rng(0).random(len(totals)) < 0.15)


def events(totals, settings):
    return stepwatch.detect(totals, Recipe.for_settings(settings).mirror())


def story(totals, settings):
    return [(found.event, found.row / HOUR) for found in events(totals, settings)]


@pytest.fixture(scope="module")
def weeks():
    used = litres(water(np.random.default_rng(3), 14), np.arange(0.0, 14 * DAY, INTERVAL))
    return np.split(used, 2)


@pytest.fixture(scope="module")
def leak(weeks):
    return fitted(metered(weeks[0], 1), RATE_HZ, watch="counter").settings


@pytest.mark.parametrize(
    ("totals", "gains"),
    [
        ([500, 501, 500, 501, 499, 500, 503], [1, 0, 0, 0, 0, 2]),  # a last digit flickers
        ([500, 0, 502, 503], [NAN, NAN, 1]),  # a dropout
        ([500, 0, 0, 0, 0, 0, 499, 503], [NAN, NAN, NAN, NAN, 0, NAN, 4]),  # a long one
        ([500, 0, NAN, 500, 503], [NAN, NAN, NAN, 3]),
        ([500, 400, 500, 503], [NAN, NAN, 3]),  # a digit misread
        ([0, 0, 500, 503], [0, NAN, 3]),  # nothing yet at power-on
        ([500, 0, 7, 300, 600], [NAN, 7, 293, 300]),  # a real restart, and the old total passed
        ([4, 0, 1, 2], [NAN, 1, 1]),  # a restart that is smaller than a flicker
        ([65530, 2, 9], [NAN, 7]),  # a wrap
        ([32760, -32766, -32760], [NAN, 6]),
        ([500, NAN, NAN, 506], [NAN, NAN, 2]),
    ],
)
def test_only_real_gains_count(totals, gains):
    np.testing.assert_array_equal(shown(TOTAL, np.array(totals, dtype=float))[1:], gains)


def test_a_running_toilet_is_told_within_hours_with_its_rate_and_then_cleared(weeks, leak):
    assert story(metered(weeks[1], 1), leak) == []
    alarm, cleared = events(metered(weeks[1] + lost(120, 50, 62), 1), leak)
    assert 50 < alarm.row / HOUR < 53 and alarm.change_row / HOUR == pytest.approx(50, abs=0.5)
    assert alarm.after == pytest.approx(0.010, abs=0.001)
    assert cleared.event == "cleared" and 62 < cleared.row / HOUR < 68


@pytest.mark.parametrize("litres_an_hour", [10, 5, 2.5, 1.5])
def test_a_drip_is_told_once_and_never_cleared(weeks, leak, litres_an_hour):
    [(event, hour)] = story(metered(weeks[1] + lost(litres_an_hour, 50), 1), leak)
    assert event == "alarm" and 50 < hour < 50 + 36


def test_a_drip_does_not_hide_a_burst_pipe(weeks, leak):
    found = story(metered(weeks[1] + lost(1.5, 2) + lost(600, 120), 1), leak)
    assert [event for event, _ in found] == ["alarm", "alarm"] and 120 < found[1][1] < 123


def test_a_board_does_not_call_a_leak_cleared_as_it_grows():
    class Queue(list):
        last = 0

        def put(self, event):
            self.append(event.what)

    watch, queue, clock = Watch(ustepwatch.Limit(**LEAK), None), Queue(), Clock.__new__(Clock)
    clock.seconds = clock.ms = 0
    for total in np.cumsum([1, 0, 0, 0] * 20 + [1] * 20 + [0] * 20).tolist():
        is_alarm = watch.update(total)
        watch.report_ending(queue, clock, is_alarm)
        if is_alarm:
            watch.report_alarm(queue, clock, 0, total)
    assert queue == [ALARM, ALARM, CLEARED]


def test_a_flickering_digit_is_neither_refused_nor_a_leak_and_hides_none(weeks, leak):
    own = fitted(flickering(metered(weeks[0], 1)), RATE_HZ, watch="counter").settings
    for settings in (own, leak):  # the flicker may begin only after the recording
        [(event, hour)] = story(flickering(metered(weeks[1] + lost(30, 98), 1)), settings)
        assert event == "alarm" and 98 < hour < 102


@pytest.mark.parametrize(
    "rates",
    [noise(2000, 0, 100, 2).round(), noise(2000).cumsum().round(), np.arange(2000) % 2 * 1.0],
)
def test_readings_that_fall_for_real_are_still_refused(rates):
    with pytest.raises(stepwatch.StepwatchError, match="is for a running total"):
        fitted(rates, watch="counter")


def test_dropouts_and_restarts_neither_end_a_leak_nor_count_as_use(weeks):
    profile = fitted(metered(weeks[0], 1), RATE_HZ, watch="counter", min_step=0.3)
    totals = metered(weeks[1] + lost(30, 50), 1)
    totals[100 * HOUR :] -= totals[100 * HOUR]
    for start in (20, 70, 130):
        totals[start * HOUR : (start + 1) * HOUR] = 0
    assert story(totals, profile.settings) == []
    [(event, hour)] = story(totals, profile.also[0])
    assert event == "alarm" and 50 < hour < 54
    totals[150 * HOUR :] += 0.5 * np.arange(18 * HOUR).clip(0, 6)
    assert story(totals, profile.settings)[0] == ("alarm", pytest.approx(150, abs=0.5))


@pytest.mark.parametrize("lost_as", [0, NAN])
def test_a_reading_lost_every_hour_neither_hides_a_leak_nor_makes_one(weeks, lost_as):
    quiet, log = metered(weeks[0], 1), metered(weeks[1] + lost(120, 98), 1)
    quiet[5::HOUR] = log[5::HOUR] = lost_as
    [(event, hour)] = story(log, fitted(quiet, RATE_HZ, watch="counter").settings)
    assert event == "alarm" and 98 < hour < 103


def test_an_hourly_total_may_start_again_each_day(weeks):
    def daily(used):
        days = used[::HOUR].round().reshape(7, 24)
        return (days - days[:, :1]).ravel()

    settings = fitted(daily(weeks[0]), 1 / 3600, watch="counter").settings
    [alarm] = events(daily(weeks[1] + lost(120, 50)), settings)
    assert 50 < alarm.row < 50 + 48


def test_a_flicker_may_be_larger_than_the_last_digit(weeks):
    quiet, log = (flickering(metered(x, 0.01)) for x in (weeks[0], weeks[1] + lost(30, 98)))
    settings = fitted(quiet, RATE_HZ, watch="counter").settings
    assert not np.isnan(shown(settings, log)[1:]).any()
    [(event, hour)] = story(log, settings)
    assert event == "alarm" and 98 < hour < 102


def test_nights_that_were_not_seen_make_no_leak(weeks, leak):
    totals = metered(weeks[1], 1)
    is_night = np.arange(len(totals)) // HOUR % 24 < 7
    assert not stepwatch.Limit(**leak).process(np.where(is_night, NAN, totals))
    detector = ustepwatch.Limit(**LEAK)
    for total in range(1, 50):
        if total % 8 == 0:  # the board has been off
            saved, detector = ustepwatch.save(detector), ustepwatch.Limit(**LEAK)
            ustepwatch.restore(detector, saved)
            detector.resume()
        assert not detector.update(total)
    assert any(detector.update(total) for total in range(50, 60))


def test_a_leak_outlasts_a_save():
    detector, restored = ustepwatch.Limit(**LEAK), ustepwatch.Limit(**LEAK)
    assert sum(map(detector.update, range(1, 20))) == 1
    ustepwatch.restore(restored, ustepwatch.save(detector))
    assert not any(map(restored.update, range(20, 90))) and restored.beyond


def test_the_times_that_are_promised_are_kept(leak):
    rest, flow = leak["rest_readings"][-1], leak["flow_readings"][-1]
    assert f"for {flow:,} readings without resting for {rest} readings" in limit_words(leak, None)
    for apart, alarms in ((rest, 1), (rest + 1, 0)):
        totals = 1 + np.arange(flow + 2 * apart) // apart
        assert len(stepwatch.Limit(**leak).process(totals)) == alarms


def test_a_hold_lengthens_a_leak_and_is_asked_for_again(weeks):
    profile = fitted(metered(weeks[0], 1), RATE_HZ, watch="counter", hold_s=6 * 3600, min_step=1)
    [(_, hour)] = story(metered(weeks[1] + lost(120, 50), 1), profile.also[0])
    assert hour == pytest.approx(56, abs=0.5)
    wishes = earlier_wishes(profile)
    assert (wishes["watch"], wishes["hold_s"]) == (["counter"], pytest.approx(6 * 3600))


def test_a_coarse_meter_is_watched_for_leaks_and_random_counts_are_not(weeks):
    assert "rest_readings" in fitted(metered(weeks[0], 25), RATE_HZ, watch="counter").settings
    counts = np.random.default_rng(0).poisson(np.repeat([0.05, 0.5], [2500, 1500]))
    assert "noise" in fitted(counts.cumsum(), watch="counter").settings


@pytest.mark.slow
@pytest.mark.parametrize(("habits", "pulse", "most_cleared"), [(water, 1, 0), (gas, 10, 1)])
def test_busy_households_keep_the_rate_asked_for_and_leaks_are_told(habits, pulse, most_cleared):
    outcomes = [household(habits, pulse, 5, seed, 2) for seed in range(6)]
    rates, delays, cleared = zip(*outcomes, strict=True)
    assert np.mean(rates) <= 1 and np.max(np.array(delays)[:, :3]) < 48
    assert sum(cleared) <= most_cleared  # of 30 leaks


@pytest.mark.slow
def test_firmware_and_mirror_agree_in_any_chunks():
    rng = np.random.default_rng(0)
    gains = rng.random(3000) < rng.choice([0, 0.3, 1], 50).repeat(60)
    totals = (gains.cumsum() - (rng.random(3000) < 0.1)) % 400.0
    for start in rng.integers(0, 3000, 12):
        totals[start : start + rng.integers(1, 15)] = rng.choice([NAN, 0])
    whole, chunked = stepwatch.Limit(**LEAK), stepwatch.Limit(**LEAK)
    assert stepwatch.check(totals, whole).difference is None
    found = [alarm for part in np.array_split(totals, 7) for alarm in chunked.process(part)]
    assert len(found) > 5 and found == stepwatch.Limit(**LEAK).process(totals)
    rate = stepwatch.Calibrated(noise=[0.4, 0.3, 0.2], threshold=4, **TOTAL)
    assert stepwatch.check(totals, rate).difference is None


def test_an_old_profile_keeps_its_one_rest_and_its_way_with_falls():
    old = {"watch": "counter", "block": 2, "above": 0, "hold_readings": 5}
    found = events(np.r_[np.arange(30) % 2, np.zeros(9)] + 50, old)
    assert [(one.event, one.row) for one in found] == [("alarm", 10), ("cleared", 32)]


def test_old_firmware_is_sent_only_what_it_knows(weeks):
    with pytest.raises(stepwatch.StepwatchError, match="give this profile to `stepwatch flash`"):
        without_range(fitted(metered(weeks[0], 1), RATE_HZ, watch="counter"))
    rate = without_range(fitted(noise(2000, 0, 10).cumsum(), watch="counter")).settings
    assert rate["watch"] == "counter" and not {"flicker", "dropout_readings"} & set(rate)


@pytest.mark.parametrize(
    "bad",
    [
        {"rest_readings": [8, 2]},
        {"flow_readings": [10]},
        {"flow_readings": [0, 1]},
        {"rest_readings": 2},
        {"dropout_readings": 0},
        {"flicker": -1},
        {"above": 1},
        {"block": 2},
    ],
)
def test_bad_settings_are_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        ustepwatch.Limit(**LEAK | bad)
