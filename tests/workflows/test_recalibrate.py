import io
import re
import sys

import numpy as np
import pytest

import stepwatch
from helpers import fitted, noise, stepped, until
from histories import store_history
from lives import calibrated, cold, rise
from stepwatch.calibration.earlier import earlier_target, earlier_wishes
from stepwatch.calibration.target import choose_target
from stepwatch.profile import ChannelProfile
from stepwatch.workflows import heed, recalibrate


def pulses(length, sizes, seed=1):
    starts = np.linspace(0, length, len(sizes) + 2).astype(int)[1:-1]
    steps = [
        (at + late, size * way)
        for at, size in zip(starts, sizes, strict=True)
        for late, way in ((0, 1), (300, -1))
    ]
    return stepped(noise(length, seed, 400), *steps)


def judged(path, readings, is_true, **wishes):
    profile = fitted(noise(20_000, 0, 400), rate_hz=1, **wishes)
    for alarm in store_history(path, readings, profile):
        stepwatch.judge(path, alarm.number, is_true(abs(alarm.after - alarm.before)))
    return path


def sizes_found(result, readings):
    findings = stepwatch.detect(readings, result.profiles[0].detector())
    return [round(f.after - f.before, -1) for f in findings if f.event == "alarm"]


@pytest.mark.slow
@pytest.mark.parametrize("sizes", [[10, 40], [10, 40, 10, 40, 10, 40, 10, 40]])
def test_false_alarms_go_and_true_ones_stay_on_new_readings_too(cli, tmp_path, sizes):
    path = judged(tmp_path / "a.db", pulses(30_000, sizes), lambda size: size > 20)
    count = len(sizes)
    said = f"dropped {count} of {count} false alarms and kept {count} of {count} true ones"
    assert said in cli("calibrate", path, "-o", tmp_path / "p.json").out
    result = stepwatch.recalibrate(path)
    assert stepwatch.load_profile(tmp_path / "p.json")[0].settings == result.profiles[0].settings
    assert not any("steps" in warning for warning in result.warnings)
    assert sizes_found(result, pulses(9000, [10, 40], seed=2)) == [40, -40]


@pytest.mark.slow
def test_a_false_stay_becomes_normal_and_a_thaw_is_still_told(tmp_path):
    readings, profile = cold(9, seed=1), calibrated(cold(7), 1440)
    readings[9000:9200] += 15 * rise(200, 0, 20) * rise(200, 0, 20)[::-1]
    [alarm] = store_history(path := tmp_path / "a.db", readings, profile, period_s=60)
    stepwatch.judge(path, alarm.number, False)
    result = stepwatch.recalibrate(path)
    assert alarm.kind == "stay" and "dropped 1 of 1 false alarm" in result.words()
    thawing = cold(2, seed=2) + 38 * rise(2880, 2000, 720)
    assert 2000 < result.profiles[0].detector().process(thawing)[0].t < 2000 + 8 * 60


@pytest.mark.slow
def test_a_false_alarm_that_is_larger_than_a_true_one_stays_and_that_is_said(tmp_path):
    path = judged(tmp_path / "a.db", pulses(30_000, [10, 20, 40]), lambda size: 15 < size < 30)
    assert "dropped 2 of 4 false alarms and kept 2 of 2" in stepwatch.recalibrate(path).words()


@pytest.mark.slow
def test_a_verdict_older_than_the_latest_readings_counts(tmp_path, monkeypatch):
    monkeypatch.setattr(recalibrate, "MOST_READINGS", recalibrate._FOR_OLDER_VERDICTS + 8000)
    readings = np.append(pulses(9000, [10]), noise(30_000, 3, 400))
    path = judged(tmp_path / "a.db", readings, lambda size: False)
    result = stepwatch.recalibrate(path)
    assert result.words() == "It would have dropped 2 of 2 false alarms."
    assert len(result._calibrations[0]._channel.readings) < 20_000


@pytest.mark.slow
def test_the_profiles_wishes_stay_unless_others_are_given(tmp_path):
    wishes = {"false_alarms": "2/week", "watch": ["level", "spread"], "above": 500.0, "hold_s": 64}
    wishes |= {"direction": "up", "missing": [85.0], "min_step": 9.0, "detector": "windowed"}
    path = judged(tmp_path / "a.db", noise(4000, 1, 400), bool, **wishes)
    [profile] = stepwatch.recalibrate(path).profiles
    assert (earlier_wishes(profile) | earlier_target(profile)).items() >= wishes.items()
    [profile] = stepwatch.recalibrate(
        path, options={"": {"arl": 1e5}, "tank": {"above": 600}}
    ).profiles
    assert (earlier_target(profile), earlier_wishes(profile)["above"]) == ({"arl": 1e5}, 600)


@pytest.mark.parametrize(
    "goal", [{"false_alarms": "0.5/2 days"}, {"arl": 3e15}, {"alpha": 0.05, "horizon": 12_000}]
)
def test_every_target_is_read_back(goal):
    profile = ChannelProfile("x", {}, 1, choose_target(**goal, rate_hz=1).words)
    assert earlier_target(profile) == goal


def test_it_is_applied_with_no_monitor_running_and_limits_alone_stay_alone(cli, board, tmp_path):
    path = tmp_path / "a.db"
    stepwatch.flash(board.port, adc={"a": 26, "b": 27}, above={"b": 40_000}, rate_hz=50)
    with stepwatch.Monitor([board.port], path) as monitor:
        until(monitor, lambda: monitor._frames > 200)
    assert "now runs it" in cli("calibrate", path, "-o", tmp_path / "p.json", "--apply").out
    assert (board._root / "_stepwatch/profile.json").read_text() == (
        tmp_path / "p.json"
    ).read_text()
    with stepwatch.Monitor([board.port], path) as monitor:
        until(monitor, lambda: monitor._journal.note(f"profile {board._id}"))
    assert [profile.name for profile in stepwatch.recalibrate(path).profiles] == ["a"]
    _, limit = stepwatch.recalibrate(path, options={"b": {"above": 50_000}}).profiles
    assert (limit.name, limit.settings["above"], limit.also) == ("b", 50_000, [])
    assert monitor._journal.note(f"profile {board._id}")[1] == (tmp_path / "p.json").read_text()


def test_a_floor_that_verdicts_raised_stays_and_a_lower_one_does_not():
    fresh = stepwatch.calibrate(noise(300), min_step=5)
    for earlier, kept in (9, 9), (2, 5):
        profile = ChannelProfile("x", fresh.settings | {"min_step": earlier}, None, "")
        assert heed._with_earlier_floors(fresh, profile).settings["min_step"] == kept


def test_blocks_stay():
    profile = fitted(noise(20_000), rate_hz=1000, block_s=0.05)
    assert earlier_wishes(profile)["block_s"] == 0.05


@pytest.mark.slow
def test_alarms_with_no_verdict_are_not_learnt_as_normal(cli, tmp_path):
    """The demo's tank, with its first alarm marked true, its second false, and the rest left."""
    readings = noise(9000, 1, 412, 0.4) - np.tile([0, 35, 40, 5], 3).repeat(750)
    profile = fitted(noise(5000, 0, 412, 0.4), rate_hz=1)
    first, second, *rest = store_history(tmp_path / "a.db", readings, profile)
    stepwatch.judge(tmp_path / "a.db", first.number, True)
    stepwatch.judge(tmp_path / "a.db", second.number, False)
    said = cli("calibrate", tmp_path / "a.db", "-o", tmp_path / "p.json")
    assert len(rest) == 9 and "kept 1 of 1 true one" in said.out
    assert re.search(
        r"alarms +1 true, 1 false, 9 with no verdict +1 true, 0 false, 5 with", said.out
    )
    before, after = map(float, re.search(r"smallest step +(\S+) l +(\S+) l", said.out).groups())
    assert before < 1 and 5 < after < 10 and "much deafer" in said.err


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "risk"),
    [
        (["--direction", "up"], "missed 1 alarm that you marked true"),
        (["--min-step", 20], "much deafer"),
    ],
)
def test_a_worse_profile_is_applied_only_after_a_second_yes(
    cli, tmp_path, monkeypatch, options, risk
):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    def once_for_each_wish(*call, work=recalibrate.recalibrate, **given):
        wish = repr(given["options"])
        results[wish] = results.get(wish) or work(*call, **given)
        return results[wish]

    results = {}
    monkeypatch.setattr(recalibrate, "recalibrate", once_for_each_wish)
    path, applied = judged(tmp_path / "a.db", pulses(9000, [40]), lambda size: True), []
    monkeypatch.setattr(recalibrate, "change_board", lambda *call: (applied.append(call), []))
    command = "calibrate", path, "-o", tmp_path / "p.json", "--apply"
    said = cli(*command, *options, status=2).err
    assert risk in said and "add --yes" in said
    monkeypatch.setattr(sys, "stdin", Terminal("\nyes\n"))
    assert "all the same?" in cli(*command, *options, status=2).err and not applied
    cli(*command, *options)
    cli(*command, *options, "--yes")
    assert "all the same" not in cli(*command).err and len(applied) == 3


@pytest.mark.parametrize(
    ("period_s", "target", "is_short"),
    [(10, "1/month", True), (30, "1/month", False), (10, "2/day", False)],
)
def test_under_a_day_of_history_is_too_little_for_a_monthly_target(
    tmp_path, period_s, target, is_short
):
    store_history(tmp_path / "a.db", noise(4000), period_s=period_s)
    result = stepwatch.recalibrate(tmp_path / "a.db", options={"": {"false_alarms": target}})
    assert (
        any("11 hours of history is too little" in words for words in result.warnings) == is_short
    )
