"""What outlasts a reset, on real MicroPython with a made-up clock and cable."""

import pytest

from helpers import of_kind


@pytest.fixture
def boot(simulate, tmp_path):
    def run(read, ms, detector="Calibrated(noise=[1])", first="", **options):
        frames, printed = simulate(f"""
from ustepwatch import Calibrated, Limit
{first}
detector = {detector}
options = {options | {"state_path": str(tmp_path / "s")}}
app = App({{"x": lambda: {read}}}, {{"x": detector}}, **options)
Cable(app)
run(app, {ms})
print(detector.t)
""")
        return frames, int(printed)

    return run


def test_waiting_events_come_again_as_they_were_and_the_detector_goes_on(boot):
    [alarm] = of_kind(boot("50 * (clock.elapsed > 30_000)", 60_000)[0], "alarm")
    frames, t = boot("50", 5000)
    [again] = of_kind(frames, "alarm")
    assert again.fields == alarm.fields | {"born": alarm.boot} and again.sequence == alarm.sequence
    assert again.boot != alarm.boot and t > 40


def test_starts_differ_even_if_the_random_numbers_repeat(boot):
    first = """
import ustepwatch.app.platform
class Unseeded:
    urandom = bytes
ustepwatch.app.platform.os = Unseeded
"""
    [alarm] = of_kind(boot("50 * (clock.elapsed > 30_000)", 60_000, first=first)[0], "alarm")
    [again] = of_kind(boot("50", 5000, first=first)[0], "alarm")
    assert again.fields["born"] == alarm.boot != again.boot


def test_a_step_while_the_board_was_off_is_marked_and_a_later_one_is_not(boot):
    boot("0", 30_000)
    first, second = of_kind(boot("50 + 50 * (clock.elapsed > 30_000)", 40_000)[0], "alarm")
    assert (first.number("before"), first.fields["while_off"]) == (0, "1")
    assert "while_off" not in second.fields


def test_an_ordinary_move_while_the_board_was_off_is_no_step(boot):
    room = "Calibrated(noise=[0.1] * 6, drift_readings=1, gap_readings=2)"
    boot("0", 30_000, room)
    assert not of_kind(boot("5", 30_000, room)[0], "alarm")


def test_a_limit_passed_before_a_reset_is_cleared_after_it(boot):
    boot("9", 5000, "Limit(above=5)")
    frames, _ = boot("0", 9000, "Limit(above=5)")
    assert [frame.kind for frame in of_kind(frames, "alarm", "cleared")] == ["alarm", "cleared"]


def test_a_save_that_is_cut_anywhere_leaves_the_one_before(boot, tmp_path):
    boot("50 * (clock.elapsed > 30_000)", 31_500)
    older, newer = (tmp_path / "s0").read_bytes(), (tmp_path / "s1").read_bytes()
    for length in (0, 3, 40, len(newer) // 2, len(newer) - 1):
        (tmp_path / "s0").write_bytes(older)
        (tmp_path / "s1").write_bytes(newer[:length])
        [alarm] = of_kind(boot("50", 3000)[0], "alarm")
        assert "while_off" in alarm.fields and "born" not in alarm.fields


def test_another_profile_keeps_the_events_and_not_the_learning(boot):
    boot("50 * (clock.elapsed > 30_000)", 60_000)
    frames, t = boot("0", 5000, profile_id="other")
    assert len(of_kind(frames, "alarm")) == 1 and t == 5


def test_wear_is_bounded_and_going_past_the_bound_is_said_then_and_afterwards(boot):
    frames, _ = boot("square()", 100_000, "Dyadic(1)", rate_hz=20, saves_a_day=10)
    assert of_kind(frames, "beat")[-1].fields["unsaved"] == "1"
    frames, _ = boot("0", 500, "Dyadic(1)", rate_hz=20, saves_a_day=10)
    assert (
        len(of_kind(frames, "alarm")) <= 5 and of_kind(frames, "beat")[0].fields["unsaved"] == "2"
    )


def test_a_burst_of_new_events_does_not_hold_up_repeats(simulate):
    frames, _ = simulate("""
app = App({"x": lambda: clock.elapsed // 100 % 2 * 100}, {"x": Dyadic(1)}, rate_hz=100)
Cable(app).incoming = encode("- - 0 0 hello")
run(app, 1500)
""")
    assert [frame.sequence for frame in of_kind(frames, "alarm")].count(1) >= 3


def test_sixteen_channels_of_4_kb_are_saved_every_quarter_hour_and_resumed(simulate, tmp_path):
    source = f"""
from array import array
class Large:
    t = resumed = 0
    def __init__(self): self.table = array("f", range(1024))
    def score(self): return 0
    def reset(self): pass
    def resume(self): self.resumed += 1
    def state(self, keep): self.t, self.table = keep(self.t, self.table)
    def update(self, x):
        self.t += 1
        self.table[-1] = self.t
detectors = {{str(n): Large() for n in range(16)}}
app = App({{n: int for n in detectors}}, detectors, rate_hz=0.1, state_path={str(tmp_path / "s")!r})
Cable(app).write = len
found = {{(d.t, d.table[-1], d.resumed) for d in detectors.values()}}
run(app, 2_000_000)
print(found)
"""
    simulate(source)
    assert simulate(source)[1] == "{(195, 195.0, 1)}"  # at 15 readings, and each 90 later
