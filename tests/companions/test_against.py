"""Comparisons on the host: what they see, whom they blame, and when they pause."""

import json
import re
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from helpers import json_lines, stepped
from sites import DAY, channels_of, fitted_site, panels, probes, site_events, smooth, write_log
from stepwatch.companions.asking import asked_for
from stepwatch.companions.grid import Grid
from stepwatch.companions.replay import replay
from stepwatch.errors import StepwatchError
from stepwatch.profile import parse_profile, profile_text
from stepwatch.workflows.compare import compare, hint
from ustepwatch.companions.clean_mean import CleanMean


@pytest.fixture(scope="module")
def twins():
    return fitted_site(channels_of(probes(14, 0)), "auto")


@pytest.fixture(scope="module")
def three():
    return fitted_site(channels_of(probes(14, 0, "abc")), "a=b,c")


def alarms(events):
    return [event for event in events if event.event == "alarm"]


def compared(events):
    return [event for event in alarms(events) if event.kind == "against"]


def test_a_creep_that_the_weather_hides_is_one_alarm_that_names_both_twins(twins):
    log = probes(10, 1)
    assert not compared(site_events(channels_of(log), twins))
    log["b"] += np.clip((np.arange(10 * DAY) - 5 * DAY) / DAY, 0, 1) * 0.3
    [alarm] = compared(site_events(channels_of(log), twins))
    assert {alarm.channel, alarm.channels} == {"a", "b"} and 5 * DAY < alarm.row < 7 * DAY
    assert (alarm.shift > 0) == (alarm.after > alarm.before) == (alarm.channel == "b")
    alone = [replace(profile, against=None) for profile in twins]
    assert all(abs(one.row - alarm.row) > DAY for one in site_events(channels_of(log), alone))


@pytest.mark.parametrize(
    ("name", "size"), [*zip("abcabc", [-0.5, 0.5, 0.5, 30, -30, 30], strict=True)]
)
def test_of_three_the_one_that_moved_gets_the_one_alarm(three, name, size):
    log = probes(6, 1, "abc")
    log[name] = stepped(log[name], (200, size))
    [alarm] = alarms(site_events(channels_of(log), three))
    assert (alarm.channel, alarm.row) == (name, pytest.approx(202, abs=2))
    assert alarm.shift == pytest.approx(size, rel=0.3)


@pytest.mark.parametrize(("seed", "size"), [(1, -3), (3, -3), (3, -0.5)])
def test_a_creep_that_goes_on_for_days_never_passes_to_a_companion(three, seed, size):
    log = {name: x[: 11 * DAY] for name, x in probes(20, seed, "abc").items()}
    log["b"] += size * np.clip((np.arange(11 * DAY) - 5 * DAY) / (6 * DAY), 0, 1)
    log["c"] = stepped(log["c"], (10 * DAY, 1))  # which the creep must not hide
    found = replay([(one, p.against) for one, p in zip(channels_of(log), three, strict=True)])
    first, *later = (one for one in found.findings if one.row > 5 * DAY)
    others = [(one.channel, one.row) for one in later if one.channel != "b"]
    assert first.channel == "b" and others == [("c", pytest.approx(10 * DAY + 2, abs=2))]


def test_what_moves_them_all_is_still_told_by_their_levels(three):
    log = {name: stepped(x, (200, -12)) for name, x in probes(6, 1, "abc").items()}
    found = alarms(site_events(channels_of(log), three))
    assert sorted((one.channel, one.kind) for one in found) == [(name, "level") for name in "abc"]


def test_a_change_that_was_told_does_not_hide_a_far_worse_one(three):
    log = probes(6, 1, "abc")
    log["a"] = stepped(log["a"], (200, 0.5), (203, 20))
    assert [one.channel for one in alarms(site_events(channels_of(log), three))] == ["a", "a"]


def test_what_keeps_coming_back_must_last_and_is_then_told(three):
    log = probes(12, 1, "abc")
    for day in (3, 5):
        log["a"][day * DAY :][:12] += np.linspace(0.6, 0, 12)
    log["a"][8 * DAY :] += 0.6
    rows = [
        one.row // DAY for one in compared(site_events(channels_of(log), three)) if one.shift > 0
    ]
    assert rows[0] == 3 and rows[-1] == 8


@pytest.fixture(scope="module")
def roof():
    return fitted_site(channels_of(panels(14, 0)), "auto")


@pytest.mark.parametrize("share", [0, 0.9])
def test_a_weak_panel_is_one_alarm_and_not_one_every_dawn(roof, share):
    profiles, log = roof, panels(12, 1)
    log["pv3"][4 * DAY :] *= share
    [alarm] = compared(site_events(channels_of(log), profiles))
    assert alarm.channel == "pv3" and 4 * DAY < alarm.row < 4.5 * DAY
    assert alarm.after / alarm.before == pytest.approx(share, abs=0.06)


def rooms(days, seed):
    """The hall follows the outside by hours, so its comparison has averages."""
    found = probes(days, seed, ["outside"])
    hall = [found["outside"][0]]
    for x in found["outside"][1:]:
        hall.append(hall[-1] + (x - hall[-1]) / 8)
    return found | {"hall": hall + np.random.default_rng(seed).normal(0, 0.03, len(hall))}


@cache
def fitted_pair(site, is_coarse):
    [(bad, readings), (good, its)] = site(14, 0).items()
    quiet = {bad: readings.round(1) if is_coarse else readings, good: its}
    return fitted_site(channels_of(quiet), f"{good}={bad}")


@pytest.mark.parametrize("fault", ["missing", "stuck", "stuck and coarse", "glitch"])
@pytest.mark.parametrize("site", [probes, rooms])
def test_a_faulty_companion_pauses_the_comparison_and_a_later_change_is_told(site, fault):
    profiles, log = fitted_pair(site, "coarse" in fault), site(12, 1)
    [bad, good], during = log, slice(3 * DAY, 5 * DAY + 20)
    if "coarse" in fault:
        log[bad] = log[bad].round(1)
    assert (len(profiles[1].against["weights"][0]) > 1) == (site is rooms)
    if fault == "glitch":
        log[bad][during.start] = 85
    else:
        log[bad][during] = np.nan if fault == "missing" else log[bad][during.start]
    log[good] = stepped(log[good], (9 * DAY, 1.5))
    events = site_events(channels_of(log), profiles)
    [alarm] = [one for one in alarms(events) if one.kind == "against" or one.row > 9 * DAY]
    assert alarm.channel == good and 9 * DAY < alarm.row < 9.5 * DAY
    pauses = [(e.event, e.row // DAY) for e in events if e.channel == good and not e.kind]
    assert pauses == ([] if fault == "glitch" else [("paused", 3), ("resumed", 5)])


@pytest.mark.parametrize("lack", ["removed", "ends early", "read later"])
def test_a_companion_that_is_not_there_pauses_it(twins, lack):
    a, b = channels_of(probes(6, 1), late_s=900 * (lack == "read later"))
    log = {"removed": [a], "ends early": [a, b.first(100)], "read later": [a, b]}[lack]
    assert [(one.event, one.channel) for one in site_events(log, twins)] == [("paused", "a")]


def test_sensors_that_were_always_read_at_other_moments_are_compared():
    def site(days, seed):
        a, b = probes(days, seed, day=3 * DAY).values()
        return [channels_of({"a": a[::3]})[0], channels_of({"": a, "b": b[1::2]}, 1200, 600)[1]]

    profiles, (a, b) = fitted_site(site(14, 0), "b=a"), site(8, 1)
    [alarm] = site_events([a, replace(b, readings=stepped(b.readings, (400, 3)))], profiles)
    assert alarm.channel == "b" and 400 < alarm.row < 450


def test_auto_finds_the_twins_among_twenty_channels_that_share_only_the_day():
    random, columns = np.random.default_rng(2), probes(14, 0)
    day = 3 * np.sin(2 * np.pi * np.arange(14 * DAY) / DAY)
    for at in range(18):
        columns[f"c{at}"] = day + smooth(random, 14 * DAY, DAY)
    channels, keywords = channels_of(columns), {name: {} for name in columns}
    found = compare(channels, dict.fromkeys(columns), keywords)
    assert {name for name, one in found.items() if one.shares() > 1} == {"a", "b"}
    assert found["c0"].words() == "nothing, since no other channel helps"
    assert not hint(channels[2:8], keywords)
    none = compare(channels[:2], asked_for(["none"], ["a", "b"]), keywords)
    assert not any(one.against for one in none.values())


def test_a_fast_sensor_is_compared_in_blocks():
    def site(seed):
        return probes(7, seed, day=3000)  # 35 minutes at 10 Hz

    profiles, log = fitted_site(channels_of(site(0), 0.1), "auto", false_alarms=100), site(1)
    log["a"] = stepped(log["a"], (9000, 0.1))
    [alarm] = compared(site_events(channels_of(log, 0.1), profiles))
    assert profiles[0].against["block"] == 10 and 9000 < alarm.row < 9300


def test_the_hosts_blocks_are_the_firmwares():
    random = np.random.default_rng(0)
    readings = random.normal(0, 1, 3000) + 50 * (random.random(3000) < 0.03)
    readings[random.random(3000) < 0.3] = np.nan
    [channel] = channels_of({"a": readings})
    for block in (1, 3, 10):
        against = {
            "block": block,
            "jump": 9,
            "spike_readings": 2,
            "missing": [],
            "is_in_step": True,
        }
        mean, expected = CleanMean(against), []
        for some in readings.reshape(-1, block):
            for x in some[np.isfinite(some)]:
                mean.take(x)
            expected.append(mean.end())
        np.testing.assert_allclose(Grid([channel]).means(channel, against), expected, atol=1e-12)


def test_calibrate_suggests_it_shares_the_false_alarms_and_detect_tells_it(cli, tmp_path):
    quiet, profile = write_log(tmp_path / "quiet.csv", probes(8, 0)), tmp_path / "p.json"
    shown = cli("calibrate", quiet, "-o", profile).out
    assert re.search(r"auto, [ab] and [ab] would show slow changes up to \d+ times smaller", shown)
    alone = json.loads(profile.read_text())["channels"]["a"]
    shown = cli("calibrate", quiet, "--column", "a", "--against", "b", "-o", profile).out
    both = json.loads(profile.read_text())["channels"]["a"]
    assert "Compared with" in shown and "With --against" not in shown and "against" not in alone
    for settings in (both["settings"], both["against"]["settings"]):
        assert settings["arl"] == pytest.approx(2 * alone["settings"]["arl"], rel=0.01)

    log = probes(8, 1)
    log = write_log(tmp_path / "log.csv", log | {"a": stepped(log["a"], (300, -1))})
    shown = cli("detect", log, "--profile", profile, "--plot", tmp_path / "log.svg").out
    assert "a is 1" in shown or "a is 0.9" in shown
    assert "under what b suggests" in shown and "either may have moved" in shown
    assert "expected" in (tmp_path / "log.svg").read_text()
    assert "has paused" in cli("detect", log, "--profile", profile, "--column", "a").out
    for options in ((), ("--train", 250)):
        found = json_lines(
            cli("detect", log, "--against", "auto", "--format", "jsonl", *options).out
        )
        assert [e["channel"] for e in found if abs(e["row"] - 302) < 3] == ["a"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--against a=c", "--against names 'c': choose from a, b"),
        ("--against c=a", "--against names 'c'"),
        ("--against a=", "--against names ''"),
        ("--against a=b,a", "compares a with itself"),
        ("--against a --column a", "compares a with itself"),
        ("--against a=b --watch b=slope", "cannot use b: only a level"),
        ("--against auto --sigma 1", "--against does not go with --sigma"),
        ("--against auto --profile p.json", "--against does not go with --profile"),
    ],
)
def test_what_cannot_be_compared_is_refused(cli, tmp_path, options, words):
    log = write_log(tmp_path / "log.csv", probes(2, 0))
    assert words in cli("detect", log, *options.split(), status=2).err


@pytest.mark.parametrize(
    "damage",
    [{"weights": []}, {"day": 0}, {"block": 7}, {"moves": [0] * 5}, {"settings": {}}, {"x": 1}],
)
def test_a_damaged_comparison_is_refused(twins, damage):
    assert parse_profile(profile_text(twins).encode())[0].against == twins[0].against
    text = profile_text([replace(twins[0], against=twins[0].against | damage), twins[1]])
    with pytest.raises(StepwatchError, match="cannot use"):
        parse_profile(text.encode())
