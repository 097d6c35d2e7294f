"""Home Assistant's sensors on a hosted board, in this process and on a made-up clock."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from fake_home_assistant import CELSIUS, FakeHomeAssistant, Wire
from helpers import noise
from histories import store_history
from lives import cold, rise, room, water_meter
from stepwatch.database.schema import reading
from stepwatch.database.setups import Snapshot
from stepwatch.hosted.home_assistant.client import Client, Lost
from stepwatch.hosted.home_assistant.entities import choose
from stepwatch.hosted.home_assistant.fitting import fit_history, needs_fit
from stepwatch.hosted.home_assistant.follower import Follower
from stepwatch.hosted.home_assistant.history import fetch_history
from stepwatch.hosted.home_assistant.house import House
from stepwatch.hosted.setup_files import stored_profiles
from stepwatch.sight import Sight
from stepwatch.workflows.describe import sight_warnings

HISTORY = "history/history_during_period"
WATER = {"unit_of_measurement": "L", "device_class": "water", "state_class": "total_increasing"}


class Pair:
    """A Home Assistant, and a board that follows it."""

    def __init__(self, board):
        self.board, self.home = board, FakeHomeAssistant(lambda: board.began + board.seconds)

    def start(self, *patterns, **options):
        self.board.start(**options)
        self.follower = Follower(self.board.feed, patterns, [], self.home.now)
        self.connect()

    def connect(self):
        self.follower.begin(House(Client(Wire(self.home))))
        self.wait()

    def wait(self, minutes=1):
        for _ in range(minutes):
            self.follower.listen(0)
            self.follower.go_round()
            self.board.wait()

    def play(self, name, values, minutes=1):
        for value in values:
            self.home.set(name, value if isinstance(value, str) else f"{value:.2f}")
            self.wait(minutes)


@pytest.fixture
def pair(house):
    return Pair(house)


@pytest.fixture
def home():
    return FakeHomeAssistant(lambda: 1_800_000_000)


def entities(home):
    return House(Client(Wire(home))).entities()


def share(rate_hz):
    return rate_hz * 100 * 86400


def profile_of(home):
    [entity] = entities(home)
    history = fetch_history(Client(Wire(home)), entity, home.now())
    return fit_history(history, entity.as_sensor(), share)


@pytest.fixture
def mixed(home):
    home.add("sensor.freezer", -20, CELSIUS | {"friendly_name": "Chest Freezer [1]"})
    home.add("sensor.freezer_battery", 90, {"unit_of_measurement": "%", "device_class": "battery"})
    home.add("sensor.freezer_link", 90, entity_category="diagnostic")
    home.add("switch.freezer", "on", {})
    home.add("sensor.freezer_level", -20, unique_id="stepwatch_b0--freezer--level")
    home.add("sensor.old_style", 7, {"unit_of_measurement": "bar"}, registered=False)
    home.add("sensor.water", 9000, WATER)
    home.add("sensor.energy", 12, WATER | {"device_class": "energy"})
    home.add("sensor.sunrise", "2027-01-15T08:00:00", {"device_class": "timestamp"})
    home.add("sensor.uptime", 5, {"unit_of_measurement": "s", "device_class": "duration"})
    home.add("sensor.sold", "unavailable")
    home.add("binary_sensor.leak", "unknown", {"device_class": "moisture"})
    home.add("binary_sensor.hall", "off", {"device_class": "motion"})
    return entities(home)


def names(entities):
    return [entity.id.partition(".")[2] for entity in entities]


def test_by_default_it_takes_what_measures_and_has_a_reason_for_the_rest(mixed):
    choice = choose(mixed, [], ())
    assert [(s.name, s.kind, s.unit) for s in (one.as_sensor() for one in choice.taken)] == [
        ("leak", "switch", "wet/dry"),
        ("freezer", "level", "°C"),
        ("old_style", "level", "bar"),
        ("water", "counter", "L"),
    ]
    assert {reason: names(some) for reason, some in choice.left_out.items()} == {
        "about people or phones": ["hall"],
        "totals, but not of water or gas": ["energy"],
        "diagnostics": ["freezer_battery", "freezer_link"],
        "stepwatch's own": ["freezer_level"],
        "unavailable, until they report": ["sold"],
        "not numbers": ["sunrise"],
        "not measurements": ["uptime"],
        "not sensors": ["freezer"],
    }
    assert "sold" in names(choose(mixed, [], {"key-sensor.sold"}).taken)


@pytest.mark.parametrize(
    ("patterns", "taken"),
    [
        (["*freezer*"], ["freezer"]),
        (["chest freezer [1]"], ["freezer"]),
        (["*_battery", "sensor.energy"], ["energy", "freezer_battery"]),
        (["!sensor.*"], ["leak"]),
        (["*", "*hall", "!*r", "!*style"], ["hall", "leak"]),
        (["sensor.freezer_level", "sensor.sunrise"], []),
    ],
)
def test_patterns_choose_and_exclude(mixed, patterns, taken):
    choice = choose(mixed, [*patterns, "!typo"], ())
    assert names(choice.taken) == taken and choice.idle_patterns == ["!typo"]


def test_a_freezer_is_watched_at_once_sits_through_defrosts_and_tells_a_thaw(pair, house):
    readings = cold(15)
    pair.home.add_recorded("sensor.freezer", readings[:-1440].round(1), 60)
    pair.start()
    assert house.states() == {"freezer": "watching"} and house.setup()["paces"]["freezer"] == 1 / 60
    pair.play("sensor.freezer", readings[-1440:])
    assert readings[-1440:].max() > 0 and not house.told()
    pair.play("sensor.freezer", readings[-1] + 39 * rise(240, 0, 720))
    assert {event.kind for event in house.events if event.kind != "settled"} == {"alarm"}


def test_hours_widen_the_range_but_leave_the_noise_and_a_cycles_trough(home):
    readings = cold(20, defrosts=False).round(1)
    for day in (2, 4, 6):  # warm spells, of which only the hours are left
        readings[1440 * day :][:180] += 4
    entity = home.add_recorded("sensor.freezer", readings, 60)
    whole, entity.hours = profile_of(home).settings, []
    recent = profile_of(home).settings
    assert whole["noise"] == recent["noise"] and whole["range_age"] > 1.9 * recent["range_age"]
    assert whole["range_highs"][0] > recent["range_highs"][0] + 2
    assert whole["range_highs"][6] < readings.mean() - 0.5  # which the hours' means stay at


def test_a_thaw_in_the_history_does_not_deafen_it(home):
    readings = cold(25, defrosts=False).round(1)
    thaw = -19 + 39 * rise(720, 0, 720)
    readings[1440 * 8 :][:720] = thaw
    home.add_recorded("sensor.freezer", readings, 60)
    assert profile_of(home).detector().process(np.append(readings[:600], thaw[:240]))


@pytest.mark.parametrize(("every_s", "period_s"), [(10, 60), (300, 300), (3600, 600)])
def test_each_is_read_at_its_own_pace_within_reason_and_tells_a_step(home, every_s, period_s):
    day = 86400 // every_s
    readings = room(6, day=day).round(2)
    home.add_recorded("sensor.room", readings[:-day], every_s)
    profile, held = profile_of(home), readings[-day:][np.arange(0, 86400, period_s) // every_s]
    detector = profile.detector()
    assert profile.rate_hz == 1 / period_s and not detector.process(held)
    assert detector.process(np.full(12, held[-1] + 8))


def test_days_in_another_unit_are_left_out(home):
    home.add_recorded("sensor.room", room(9, day=144), 600).old_unit_until = home.now() - 3e5
    history = fetch_history(Client(Wire(home)), entities(home)[0], home.now())
    assert history.times[0] == home.now() - 3 * 86400


def test_a_water_total_is_a_counter_that_tells_a_leak(pair, house):
    totals = water_meter(6000, leak_from=5400)
    pair.home.add_recorded("sensor.water", totals[:5000], 60, WATER)
    pair.start()
    pair.play("sensor.water", totals[5000:5400])
    assert not house.told()
    pair.play("sensor.water", totals[5400:])
    assert {channel for channel, _ in house.told()} == {"water"}


def test_a_sensor_joins_is_renamed_and_deleted_with_no_restart(pair, house):
    home = pair.home
    home.add("sensor.hall", 20)
    pair.start("*hall", "*room")
    boot = house.status.boot
    home.add_recorded("sensor.room", room(3, day=144), 600)
    pair.wait(2)
    assert house.states() == {"hall": "learning", "room": "watching"}
    detector, asked = house.board.channels[1].watches[0].detector, home.asked.count(HISTORY)
    entity = home.remove("sensor.room")  # a round comes half way through the renaming
    home.entities["sensor.den"] = entity
    pair.wait()
    home.rename("sensor.den", "sensor.den", "Den")
    pair.play("sensor.den", [20.5])
    channel = house.status.channels["room"]
    assert (channel.title, channel.value, house.status.boot) == ("Den", 20.5, boot)
    assert house.board.channels[1].watches[0].detector is detector
    home.remove("sensor.hall")
    pair.wait(5)
    assert [*house.states()] == ["room"] and home.asked.count(HISTORY) == asked
    assert not house.told()


def test_a_restart_calibrates_again_only_for_another_budget(pair, house):
    pair.home.add_recorded("sensor.room", room(3, day=144), 600)
    pair.start()
    pair.home.asked.clear()
    pair.start()
    assert HISTORY not in pair.home.asked and house.states() == {"room": "watching"}
    pair.start(false_alarms="1/year")
    [profile] = stored_profiles(Path()).values()
    assert profile.target.startswith("1 false alarm in 52,5")  # ten-minute readings
    assert profile.settings["arl"] == pytest.approx(5 * 365 * 144, rel=0.01)  # after so few days
    assert profile.target.endswith("(1 year), its share of the house's")
    assert needs_fit(profile, share) and not needs_fit(replace(profile, target="mine"), share)


def test_a_connection_that_breaks_while_calibrating_loses_nothing(pair, house):
    for name in "ab":
        pair.home.add_recorded(f"sensor.{name}", room(3, day=144), 600)

    def refuse(name):
        def check(message):
            if message.get("entity_ids") == [name]:
                raise Lost("cut")

        pair.home.before_answer = check

    refuse("sensor.b")
    with pytest.raises(Lost):
        pair.start()
    refuse("sensor.a")
    pair.connect()
    assert house.states() == {"a": "watching", "b": "watching"}


def test_without_a_recorder_a_registry_or_templates_it_learns(pair, house):
    pair.home.lacks = {HISTORY, "config/entity_registry/list", "render_template"}
    pair.home.add_recorded("sensor.room", room(3, day=144), 600)
    pair.start()
    pair.play("sensor.room", noise(80, 0, 20, 0.1))
    assert not house.told()
    pair.play("sensor.room", [30] * 10)
    assert house.told() == [("room", "level")]


def test_unavailable_is_dead_but_not_in_a_blink_or_while_home_assistant_starts(pair, house):
    level = pair.home.add_recorded("sensor.room", room(3, day=144).round(2), 600).state
    pair.home.add("sensor.unregistered", 1, registered=False)
    pair.start()
    pair.play("sensor.room", ["unavailable", level, "unavailable"])
    house.feed.lost("it restarts")
    house.wait(2)
    pair.connect()
    pair.wait(3)
    pair.play("sensor.room", ["unknown", level], minutes=60)
    assert not house.told()
    pair.home.remove("sensor.unregistered")
    pair.play("sensor.room", ["unavailable"], minutes=4)
    assert house.told() == [("room", "dead"), ("unregistered", "dead")]
    pair.play("sensor.room", [level, level])
    assert house.states()["room"] == "watching"
    pair.play("sensor.room", ["unknown", level], minutes=200)
    assert house.told() == [("room", "dead")]
    pair.play("sensor.room", ["E4"])
    assert house.told() == [("room", "unreadable")]


def test_a_reading_that_is_never_renewed_is_dead_and_one_that_is_repeated_lives(pair, house):
    for name in ("flat", "steady"):
        entity = pair.home.add_recorded(f"sensor.{name}", [*room(3, day=144), 20.0], 600)
        entity.reported -= 2 * 86400
    pair.home.set("sensor.steady", "20")
    pair.start()
    pair.wait(2)
    assert house.told() == [("flat", "dead")]


def test_a_leak_is_told_and_a_door_only_when_it_stays_open(pair, house):
    home, day = pair.home, (["off"] * 115 + ["on"] * 5) * 12
    home.add_recorded("binary_sensor.door", day * 5, 60, {"device_class": "door"})
    home.add_recorded("binary_sensor.leak", ["off"] * 9000, 60, {"device_class": "moisture"})
    home.add("binary_sensor.new", "off", {})
    pair.start()
    assert house.states() == {"door": "watching", "leak": "watching", "new": "learning"}
    home.set("binary_sensor.leak", "unknown")
    pair.play("binary_sensor.door", day[:241])
    assert not house.told()
    home.set("binary_sensor.leak", "on")
    pair.play("binary_sensor.door", ["on"] * 4)
    assert house.told() == [("leak", "stay")]
    pair.wait(30)
    assert house.told() == [("door", "stay")]


def test_its_calm_first_minutes_do_not_make_a_calibrated_sensor_seem_deaf(pair, house):
    pair.home.add_recorded("sensor.tank", room(5, day=144), 600)
    pair.start()
    store_history("x.db", noise(50, 0, 20, 1e-4), board="b0", period_s=60)
    setup, profile = (Path(f"_stepwatch/{name}.json").read_bytes() for name in ("setup", "profile"))
    snapshot = replace(Snapshot.of(house.status, ""), setup_file=setup, profile_file=profile)
    with reading("x.db") as connection:
        assert not [*sight_warnings(connection, snapshot)]
        snapshot.sights["tank"] = Sight(step=1000)
        assert [*sight_warnings(connection, snapshot)]
