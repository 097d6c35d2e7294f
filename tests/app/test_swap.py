"""A setup over the link, on real MicroPython with a made-up clock, cable and ADC."""

import json
from base64 import b64encode
from dataclasses import replace

import pytest

from helpers import fitted, noise, of_kind
from lives import room
from stepwatch.boards import setup as setups
from stepwatch.boards.edits import Draft, Edit
from stepwatch.link.frames import checksum
from stepwatch.profile import profile_text

NAMES = ["light", "tank"]
PROGRAM = """
import os, random
os.chdir({folder!r})
random.seed(1)
level = lambda pin: 0
class Machine:
    Pin = int
    def unique_id(self): return b"a"
    def reset(self):
        print("reset")
        raise SystemExit
    class ADC:
        def __init__(self, pin): self.pin = (26, 27, 28)[pin - 26]
        def read_u16(self): return level(self.pin) + sum(random.random() for _ in range(12)) - 6
sys.modules["machine"] = Machine()
from ustepwatch import flashed_app
app = flashed_app()
cable = Cable(app)
def say(commands):
    for words in commands:
        cable.incoming += encode("- %s %s" % (app._board.link.port.boot, words))
        while cable.incoming:
            app.poll()
def detectors():
    watches = [(c.name, watch) for c in app._board.channels for watch in c.watches]
    kind = lambda watch: type(watch if watch.is_leaving else watch.detector).__name__
    return [(name, kind(watch), watch.detector.t) for name, watch in watches]
def at_work():
    server = app._board.setup_server
    return len(server.handovers) + bool(server.trial) + bool(server.delivery)
"""


def commands(old, new):
    files = {"setup": setups.setup_text(new.setup), "profile": new.profile_file}
    lines = [
        f"{at} 0 put file={name} bytes={b64encode(text[at : at + 120]).decode()}"
        for name, text in files.items()
        for at in range(0, len(text), 120)
    ]
    sums = " ".join(f"{name}={checksum(text)}" for name, text in files.items())
    return [*lines, f"999999 0 try from={name_of(old)} {sums}"]


def name_of(draft):
    return checksum(setups.setup_text(draft.setup))


@pytest.fixture(scope="module")
def profiles():
    first = fitted(noise(5000), rate_hz=1)
    other = fitted(noise(5000, 1), rate_hz=1)
    return [[replace(first, name="light"), replace(one, name="tank")] for one in (first, other)]


@pytest.fixture
def old(profiles, tmp_path):
    setup = setups.first_setup() | {"adc": {"tank": 26, "light": 27}, "save": True}
    text = setups.use_profile(setup, profiles[0])
    draft = Draft.of(setup, text, NAMES).edited(Edit(), NAMES)
    (tmp_path / "_stepwatch").mkdir()
    (tmp_path / "_stepwatch" / "setup.json").write_bytes(setups.setup_text(draft.setup))
    (tmp_path / "_stepwatch" / "profile.json").write_bytes(text)
    return draft


@pytest.fixture
def new(old, profiles):
    return old.edited(Edit(profile=profile_text(profiles[1])), NAMES)


@pytest.fixture
def boot(simulate, tmp_path):
    return lambda source: simulate(PROGRAM.format(folder=str(tmp_path)) + source)


@pytest.mark.parametrize("readings", [-2, -1, 0, 1, 2, 5, 10, 15, 16, 17, 18, 40])
def test_a_step_round_the_swap_is_reported_once(boot, old, new, readings):
    frames, printed = boot(f"""
level = lambda pin: 75 * (pin == 26 and clock.elapsed > 200_500 + {readings} * 1000)
run(app, 200_600)
say({commands(old, new)})
run(app, 1_200_000)
print(detectors(), at_work())
""")
    [alarm] = of_kind(frames, "alarm")
    assert alarm.fields["channel"] == "tank" and alarm.number("at") < 210 + readings
    assert [frame.number("after") for frame in of_kind(frames, "settled")] == [
        pytest.approx(75, abs=2)
    ]
    assert printed.startswith("[('light', 'Calibrated', 140") and printed.endswith(")] 0")
    assert "Handover" not in printed and of_kind(frames, "beat")[-1].fields["late"] == "0"


def test_a_later_step_is_the_new_profiles_to_judge(boot, old, profiles):
    light, tank = profiles[0]
    deaf = replace(tank, settings={"noise": [1000]})
    new = old.edited(Edit(profile=profile_text([light, deaf])), NAMES)
    frames, _ = boot(f"""
level = lambda pin: 75 * (clock.elapsed > 230_000)
run(app, 200_000)
say({commands(old, new)})
run(app, 100_000)
""")
    assert [alarm.fields["channel"] for alarm in of_kind(frames, "alarm")] == ["light"]


def test_what_was_not_touched_is_kept_across_a_cut_just_after_the_change(boot, old, new):
    boot(f"run(app, 100_000); say({commands(old, new)}); run(app, 3000)")
    frames, printed = boot("run(app, 10); print(detectors())")
    assert of_kind(frames, "beat")[0].fields["setup"] == name_of(new)
    assert printed == "[('light', 'Calibrated', 16), ('tank', 'Calibrated', 1)]"


@pytest.mark.parametrize("sent", [1, -3, -1, None], ids=["begun", "half", "all", "on trial"])
def test_a_power_cut_before_it_is_kept_leaves_the_old_setup(boot, old, new, sent):
    frames, _ = boot(f"run(app, 3000); say({commands(old, new)[:sent]}); run(app, 500)")
    assert ("trial" in of_kind(frames, "beat")[-1].fields) == (sent is None)
    assert (boot("print('started')")[1] == "reset") == (sent is None)
    frames, _ = boot(f"run(app, 10); say({commands(old, new)}); run(app, 3000)")
    beats = of_kind(frames, "beat")
    assert [beat.fields["setup"] for beat in (beats[0], beats[-1])] == [name_of(old), name_of(new)]


@pytest.mark.parametrize("trial_ms", [500, 3000], ids=["cut on trial", "kept"])
def test_a_change_by_restart_is_kept_only_once_it_has_run(boot, old, new, trial_ms):
    *parts, last = commands(old, new)
    assert boot(f"run(app, 20_000); say({[*parts, last + ' restart=1']})")[1] == "reset"
    frames, printed = boot(f"print(detectors()); run(app, {trial_ms})")
    assert printed == "[('light', 'Calibrated', 21), ('tank', 'Calibrated', 0)]"
    assert of_kind(frames, "beat")[0].fields["setup"] == name_of(new)
    boot("")  # which goes back and resets, if it must
    [beat] = of_kind(boot("run(app, 10)")[0], "beat")
    assert beat.fields["setup"] == name_of(new if trial_ms > 1000 else old)


def test_many_changes_leave_no_code_loaded_and_no_more_heap_in_use(boot, old, new):
    frames, printed = boot(f"""
import gc
there, back, held = {commands(old, new)}, {commands(new, old)}, [0] * 6
for turn in range(6):
    for lines in there, back:
        say(lines); run(app, 5000)
    run(app, 20_000)
    gc.collect()
    held[turn] = gc.mem_alloc()
print(max(held[1:]) - held[1], at_work(), sum("setup" in name for name in sys.modules))
""")
    growth, at_work, loaded = map(int, printed.split())
    assert growth < 1000 and at_work == loaded == 0 and not of_kind(frames, "refused")
    assert len({beat.fields["setup"] for beat in of_kind(frames, "beat")}) == 2


def test_a_host_that_vanishes_leaves_nothing_behind(boot, old, new, tmp_path):
    _, printed = boot(f"say({commands(old, new)[:-3]}); run(app, 20_000); print(at_work())")
    assert printed == "0" and not (tmp_path / "_stepwatch" / "new").exists()


def test_lines_that_come_twice_do_no_harm(boot, old, new, tmp_path):
    frames, _ = boot(f"say({[line for line in commands(old, new) for _ in 'ab']}); run(app, 3000)")
    assert not of_kind(frames, "refused")
    assert of_kind(frames, "beat")[-1].fields["setup"] == name_of(new)
    assert (tmp_path / "_stepwatch" / "lastsetup.json").read_bytes() == setups.setup_text(old.setup)


@pytest.mark.parametrize("fault", ["pin", "size", "settings", "name", "lost line", "stale", "code"])
def test_a_setup_that_will_not_do_is_refused_and_the_old_one_watches_on(
    boot, old, new, tmp_path, fault
):
    profile = json.loads(new.profile_file)
    spoilt = {
        "size": {"noise": [1], "detector": "windowed", "window": 4_000_000},
        "settings": {"noise": [-1]},
    }
    if fault in spoilt:
        profile["channels"]["tank"]["settings"] = spoilt[fault]
        new.profile_file = json.dumps(profile).encode()
    new.setup |= {"pin": {"adc": {"tank": 62}}, "name": {"name": "x" * 41}}.get(fault, {})
    lines = commands(new if fault == "stale" else old, new)
    if fault == "lost line":
        del lines[-3]
    if fault == "code":
        lines = ["0 0 put file=../sensor.py bytes=eA=="]
    frames, _ = boot(f"""
level = lambda pin: 75 * (pin == 26 and clock.elapsed > 100_000)
run(app, 100_000); say({lines}); run(app, 10_000)
""")
    assert len(of_kind(frames, "refused")) == len(of_kind(frames, "alarm")) == 1
    assert {beat.fields["setup"] for beat in of_kind(frames, "beat")} == {name_of(old)}
    files = {path.name for path in (tmp_path / "_stepwatch").iterdir()}
    assert files == {"setup.json", "profile.json", "state0", "state1"}


def test_a_waiting_alarm_outlasts_its_channel_and_a_reset(boot, old):
    new = old.edited(Edit(remove=["light"], adc={"air": 28}), NAMES)
    frames, _ = boot(f"""
level = lambda pin: 75 * (clock.elapsed > 100_000)
run(app, 110_000); say({commands(old, new)}); run(app, 30_000)
say(["0 0 hello"]); run(app, 200)
""")
    later = boot("run(app, 500)")[0]
    for heard in ([frame for frame in frames if frame.uptime_s >= 140], later):
        assert {alarm.fields["channel"] for alarm in of_kind(heard, "alarm")} == {"light", "tank"}
        assert {level.fields["channel"] for level in of_kind(heard, "level")} == {"air", "tank"}


def test_a_new_detector_is_told_the_time_and_one_that_is_undone_comes_back_as_it_was(
    boot, old, new
):
    _, printed = boot(f"""
from ustepwatch import Calibrated
told = []
Calibrated.set_time = lambda self, seconds, rate_hz: told.append(seconds)
say(["86390 0 time"]); run(app, 100_000)
say({commands(old, new)}); run(app, 5000)
say({commands(new, old)}); run(app, 5000)
print(told, detectors())
""")
    assert (
        printed == "[86390, 86390, 90] [('light', 'Calibrated', 110), ('tank', 'Calibrated', 110)]"
    )


def test_a_held_limit_is_cleared_once_the_reading_has_been_back_for_as_long(boot, old):
    new = old.edited(Edit(above={"tank": 50}, hold_s={"tank": 60}), NAMES)
    frames, _ = boot(f"""
level = lambda pin: 75 * (100_000 < clock.elapsed < 200_000)
say({commands(old, new)}); run(app, 300_000)
""")
    limits = [f for f in of_kind(frames, "alarm", "cleared") if f.fields["kind"] == "limit"]
    assert [frame.number("at") for frame in limits] == pytest.approx([160, 260], abs=1)


def test_a_run_that_is_shorter_than_the_hold_clears_a_limit(boot, old):
    job = fitted(([75] * 10 + [0] * 40) * 4, rate_hz=1, watch="none", below=50, hold_s=60)
    new = old.edited(Edit(profile=profile_text([replace(job, name="tank")])), NAMES)
    frames, _ = boot(f"""
level = lambda pin: 75 * (100_000 < clock.elapsed < 110_000)
say({commands(old, new)}); run(app, 200_000)
""")
    limits = [f for f in of_kind(frames, "alarm", "cleared") if f.fields["kind"] == "limit"]
    assert [frame.number("at") for frame in limits] == pytest.approx([60, 105, 170], abs=1)


def at_another_rate(old, profiles, rate_hz):
    both = [replace(one, rate_hz=rate_hz) for one in profiles[0]]
    return old.edited(Edit(profile=profile_text(both)), NAMES)


def restart_into(boot, old, new, readings=100):
    *parts, last = commands(old, new)
    boot(f"run(app, {readings}_000); say({[*parts, last + ' restart=1']})")


@pytest.mark.parametrize("rate_hz", [0.2, 5])
@pytest.mark.parametrize("readings", [-1, 1, 3, 40, None])
def test_a_step_during_a_change_of_rate_is_reported_once(boot, old, profiles, rate_hz, readings):
    restart_into(boot, old, at_another_rate(old, profiles, rate_hz))
    frames, _ = boot(f"""
level = lambda pin: 25 * (pin == 26 and clock.elapsed > {(readings or 1e9) * 1000 / rate_hz})
run(app, {100_000 / rate_hz})
""")
    alarms = of_kind(frames, "alarm")
    assert [alarm.fields["channel"] for alarm in alarms] == ["tank"] * bool(readings)
    assert all(alarm.number("shift") == pytest.approx(25, abs=5) for alarm in alarms)


def test_the_old_rates_detector_covers_a_learner_and_then_leaves(boot, old, tmp_path):
    old.setup |= {"learn": True, "profile": None, "stamps": {}, "adc": {"tank": 26}}
    (tmp_path / "_stepwatch" / "setup.json").write_bytes(setups.setup_text(old.setup))
    restart_into(boot, old, replace(old, setup=old.setup | {"rate_hz": 2}), readings=700)
    frames, printed = boot("""
level = lambda pin: 75 * (clock.elapsed > 10_000)
run(app, 1_500_000); print(at_work(), len(detectors()))
""")
    assert len(of_kind(frames, "alarm")) == 1 and printed == "0 1"


@pytest.mark.parametrize("step", [0, 3])
def test_a_room_that_is_read_less_often_tells_a_step_and_no_ordinary_move(
    boot, old, tmp_path, step
):
    def profile(every):
        one = fitted(life[::every], rate_hz=1 / (60 * every))
        return Edit(profile=profile_text([replace(one, name=name) for name in NAMES]))

    life = room(4, day=1440)
    first = old.edited(profile(1), NAMES)
    (tmp_path / "_stepwatch" / "setup.json").write_bytes(setups.setup_text(first.setup))
    (tmp_path / "_stepwatch" / "profile.json").write_bytes(first.profile_file)
    *parts, last = commands(first, first.edited(profile(5), NAMES))
    sensors = f"""
life = {life[:400].tolist()}
Cable(app).write = len
for channel in app._board.channels:
    channel.source = lambda: life[start + clock.elapsed // 60_000] + added
"""
    boot(f"""{sensors}
start = added = 0
for clock.elapsed in range(0, 12_000_000, 60_000):
    app._board.sample()
cable = Cable(app); say({[*parts, last + " restart=1"]})
""")
    _, printed = boot(f"""{sensors}
start, added = 200, {step}
for clock.elapsed in range(0, 12_000_000, 300_000):
    app._board.sample()
queue = app._board.queue
print(sum(queue.get(n).what == 0 for n in range(1, queue.last + 1)))
""")
    assert int(printed) == len(NAMES) * bool(step)


@pytest.mark.parametrize("hindrance", ["pin", "last profile"])
def test_a_change_of_rate_goes_on_without_the_old_detector_if_need_be(
    boot, old, profiles, tmp_path, hindrance
):
    new = at_another_rate(old, profiles, 5)
    new.setup["adc"]["tank"] += 2 * (hindrance == "pin")
    restart_into(boot, old, new)
    if hindrance == "last profile":
        (tmp_path / "_stepwatch" / "lastprofile.json").write_text("")
    frames, _ = boot("level = lambda pin: 75 * (pin != 27); run(app, 10_000)")
    assert of_kind(frames, "beat")[-1].fields["setup"] == name_of(new)
    assert not of_kind(frames, "alarm")


def test_a_waiting_alarm_names_the_limit_of_its_time(boot, old):
    first = old.edited(Edit(above={"tank": 50}), NAMES)
    frames, _ = boot(f"""
level = lambda pin: 75 * (pin == 26 and clock.elapsed > 20_000)
say({commands(old, first)}); run(app, 30_000)
say({commands(first, first.edited(Edit(above={"tank": 99}), NAMES))}); run(app, 5000)
""")
    for heard in (frames, boot("run(app, 500)")[0]):
        [alarm] = (one for one in of_kind(heard, "alarm") if one.fields["kind"] == "limit")
        assert alarm.number("limit") == 50 and alarm.number("value") == pytest.approx(75, abs=5)
