"""Many sensors on one board, each at its own pace, coming and going."""

from dataclasses import replace
from pathlib import Path

import pytest

from helpers import noise
from stepwatch.boards.setup import sample_rate
from stepwatch.errors import StepwatchError
from stepwatch.hosted import setup_files
from stepwatch.hosted.budget import Budget
from stepwatch.hosted.folders import board_folder
from stepwatch.hosted.sensors import Sensor
from stepwatch.hosted.topics import topic_sensors
from stepwatch.profile import ChannelProfile, profile_text
from stepwatch.units import parse_duration


def profile(name="", minutes=1, **settings):
    return ChannelProfile(name, {"noise": [0.1]} | settings, 1 / (60 * minutes), "")


def play(house, readings, minutes=1, keys="a"):
    for value in readings:
        for key in keys:
            house.feed.reading(key, value)
        house.wait(minutes)


def detector(house, name):
    return next(one for one in house.board.channels if one.name == name).watches[0].detector


def test_three_hundred_sensors_each_tell_their_own_alarm(house):
    keys = [f"s{number:03}" for number in range(300)]
    house.start(sensors=[*map(Sensor, keys)], profiles=dict.fromkeys(keys, profile()))
    assert set(house.states().values()) == {"waiting"} and len(house.states()) == 300
    play(house, noise(20, 0, 20, 0.03), keys=keys)
    play(house, [25] * 4, keys=["s003", "s259"])
    assert house.told() == [("s003", "level"), ("s259", "level")]
    assert set(house.states().values()) == {"watching"}


def test_a_profile_with_mixed_rates_runs_each_at_its_own_and_limits_at_the_fastest(house):
    house.start("slow", "fast", "other")
    hold = {"above": 22, "hold_readings": 2}
    slow = replace(profile("slow", 10), also=[hold])
    house.edit(profile=profile_text([slow, profile("fast", 0.5)]), above={"other": 22})
    house.edit(profile=profile_text([profile("other", 10)]))  # which leaves the rest
    assert house.setup()["rate_hz"] == pytest.approx(1 / 30, rel=1e-4)
    house.edit(profile=profile_text([profile("fast")]))
    house.start("slow", "fast", "other")
    play(house, noise(200, 0, 20, 0.03), keys=["slow", "fast", "other"])
    assert [detector(house, name).detector.t for name in ("slow", "fast")] == [20, 200]
    play(house, [25] * 3, keys=["slow", "fast", "other"])
    assert sorted(house.told()) == [("fast", "level"), ("other", "limit")]
    play(house, [25] * 20, keys=["slow"])
    assert sorted(house.told()) == [("other", "level"), ("slow", "level"), ("slow", "limit")]


def test_a_real_board_runs_mixed_rates_at_the_fastest_and_warns():
    warnings, profiles = [], [profile("room", 10), profile("freezer", 1 / 60)]
    assert sample_rate(profiles, None, 5, warnings) == 1
    assert len(warnings) == 1 and "room for 0.0016" in warnings[0]


def test_a_slow_topic_learns_at_its_own_pace_and_dates_its_alarm_by_it(house):
    house.start("a")
    play(house, noise(100, 0, 20, 0.1), minutes=10)
    assert house.setup()["paces"] == {"a": 1 / 600} and not house.told()
    assert len(house.board.channels[0].watches) == 1 and house.states() == {"a": "watching"}
    house.start("a")
    play(house, noise(20, 1, 20, 0.1), minutes=10)
    began = house.seconds
    while not house.events:
        play(house, noise(10, house.seconds, 30, 0.1))  # a flurry, which must not change its pace
    alarm = house.events[0]
    assert alarm.number("ago") == pytest.approx(house.seconds - began, abs=900)
    assert alarm.kind == "alarm" and house.setup()["paces"] == {"a": 1 / 600}


def test_a_sensor_joins_is_renamed_and_calibrated_while_the_others_go_on(house):
    first = Sensor("a", "room", "Room", "°C")
    house.start()
    assert house.status.channel_count == 0
    house.feed.offer([first])
    play(house, noise(80, 0, 20, 0.1))
    learnt, boot = detector(house, "room"), house.status.boot
    sensors = [replace(first, name="hall", title="Hall\x1b"), Sensor("b", "room" + " " * 50)]
    house.feed.offer([*sensors, Sensor("c", "room")], {"c": profile(minutes=5, arl=5000)})
    play(house, noise(5, 1, 20, 0.1), keys="abc")
    room = house.status.channels["room"]
    assert (room.title, room.unit, house.status.boot) == ("Hall\\x1b", "°C", boot)
    assert detector(house, "room") is learnt and not house.told()
    assert [*house.states().values()] == ["watching", "learning", "watching"]
    assert house.feed.profile("c").name == "room_2" and not house.feed.profile("a")


def test_a_sensor_that_is_left_out_keeps_its_limit_and_profile_and_lends_them_to_none(house):
    house.start("a")
    house.edit(above={"a": 5}, missing={"a": [85]}, profile=profile_text([profile("a")]))
    house.start("b")
    house.edit(below={"b": 0})
    house.start("b")
    play(house, [9] * 3, keys="b")
    assert house.states() == {"b": "learning"}
    house.start("a", "b")
    play(house, [85, 85, 1, 1])
    assert house.states()["a"] == "watching" and not house.told()
    play(house, [9] * 3)
    assert ("a", "limit") in house.told()


def test_a_topic_that_was_added_is_remembered_until_it_is_removed(house):
    house.start("a")
    house.edit(sensors=topic_sensors(["cold=z/f#t"]), above={"cold": -10})
    house.start("b")
    house.say("z/f", '{"t": -5}')
    house.wait(2)
    assert house.states() == {"b": "waiting", "cold": "beyond"}
    for changes in ({"sensors": topic_sensors(["b=other"])}, {"remove": ["b"]}):
        with pytest.raises(StepwatchError, match="the topic b"):
            house.edit(**changes)
    house.edit(remove=["cold"])
    house.start("b")
    assert [*house.states()] == ["b"]


def test_a_cut_between_the_two_files_loses_no_profile(house, monkeypatch):
    sensors = [Sensor("a"), Sensor("b")]
    house.start(sensors=sensors, profiles={"a": profile()})
    write = setup_files.write_whole
    with monkeypatch.context() as cut, pytest.raises(ZeroDivisionError):
        cut.setattr(setup_files, "write_whole", lambda to, text: write(to, text) or 1 / 0)
        house.feed.offer(sensors, {"b": profile(minutes=5)})
        house.wait()
    house.start()
    play(house, [1], keys="ab")
    assert set(house.states().values()) == {"watching"} and house.setup()["stamps"].keys() == {
        *"ab"
    }
    Path("x.db.boards").mkdir()
    Path("x.db.boards/home").symlink_to(Path.cwd())
    assert setup_files.stored_profiles(board_folder("x.db", "home")).keys() == {*"ab"}


def test_a_full_disk_delays_a_new_sensor_and_stops_no_other(house, monkeypatch):
    def refuse(*_):
        raise StepwatchError("the disk is full")

    house.start(sensors=[Sensor("a")], profiles={"a": profile()})
    with monkeypatch.context() as full:
        full.setattr(setup_files, "write_whole", refuse)
        house.feed.offer([Sensor("a"), Sensor("b")], {"b": profile()})
        play(house, [*noise(20, 0, 20, 0.03), *[25] * 4])
    assert house.told() == [("a", "level")] and [*house.states()] == ["a"]
    play(house, [25], keys="ab")
    assert house.states() == {"a": "watching", "b": "watching"}


def test_a_counter_learns_how_fast_it_counts(house):
    house.start(sensors=[Sensor("a", kind="counter")])
    totals = 1e6 + noise(130, 0, 10, 0.5).cumsum()
    play(house, totals[:100])
    assert not house.told()
    play(house, totals[100:] + [30 * n for n in range(30)])
    assert house.told() == [("a", "counter")]


def test_a_switch_gives_bools_and_its_last_known_state_is_believed(house):
    house.start(sensors=[Sensor("a", kind="switch"), Sensor("b"), Sensor("c")])
    for key, value in {"a": 1, "b": True, "c": 1}.items():
        house.feed.reading(key, value, is_fresh=False)
    house.wait()
    assert [repr(channel.value) for channel in house.board.channels] == ["True", "True", "nan"]


def test_a_slow_sensor_may_repeat_one_reading_for_a_day_but_not_for_ever(house):
    house.start("a")
    play(house, noise(520, 0, 20, 0.1), minutes=2)
    play(house, [20] * 720, minutes=2)
    assert house.states() == {"a": "watching"} and not house.told()
    play(house, [20] * 800, minutes=2)
    assert house.told() == [("a", "stuck")]


def test_a_steady_sensor_is_neither_stuck_nor_said_to_be_watched(house):
    house.start("a")
    play(house, [100] * 27, minutes=60)
    assert house.states() == {"a": "learning"} and not house.told()


@pytest.mark.parametrize(
    ("asked", "boards", "sensors", "each"),
    [(None, 1, 1, "month"), (None, 1, 40, "280d"), (None, 2, 5, "70d"), ("2/day", 1, 40, "20d")],
)
def test_the_budget_is_shared(asked, boards, sensors, each):
    assert Budget.parse(asked, boards).arl(0.5, sensors) == parse_duration(each) / 2


def test_a_learner_takes_a_new_share_and_keeps_what_it_has_learnt(house):
    def arl():
        return detector(house, "a").detector._finder.ladder.learner.arl

    house.start(sensors=[Sensor("a")])
    play(house, noise(80, 0, 20, 0.1))
    house.feed.offer([Sensor(key) for key in "abcdefghij"])
    play(house, [20.1])
    assert arl() == pytest.approx(70 * 1440) and house.states()["a"] == "watching"
    house.start(false_alarms="1/day")
    house.wait()
    assert arl() == pytest.approx(10 * 1440) and house.states()["a"] == "watching"


def test_an_alarm_after_a_restart_is_not_from_while_it_was_off(house):
    house.start(sensors=[Sensor("a")], profiles={"a": profile()})
    play(house, noise(30, 0, 20, 0.03))
    house.start()
    play(house, noise(9, 1, 30, 0.03))
    assert house.events[0].kind == "alarm" and "while_off" not in house.events[0].fields
