"""The board's application on real MicroPython, with a made-up clock and cable."""

import subprocess
import sys
import zlib

import pytest

from benchmarks.heap import app_heap_32_bit, write_flashed_package
from helpers import fitted, noise, of_kind
from stepwatch.boards.bundle import compile_module
from stepwatch.boards.linker import linked_program
from stepwatch.link.frames import FrameParser
from ustepwatch._crc import crc32


@pytest.mark.parametrize("rate_hz", [0.1, 3, 7, 100])
def test_sampling_does_not_drift_even_across_tick_wrap_around(simulate, rate_hz):
    frames, printed = simulate(f"""
times = []
def read():
    times.append(clock.elapsed)
    clock.sleep_ms(3)
    return 1
app = App({{"x": read}}, rate_hz={rate_hz})
Cable(app)
run(app, 200_000)
print(max(abs(time - n * 1000 / {rate_hz}) for n, time in enumerate(times)), len(times))
""")
    worst_ms, count = map(float, printed.split())
    assert worst_ms <= 1.5 and count == pytest.approx(200 * rate_hz, abs=1)
    assert 198 < frames[-1].uptime_s <= 200


def test_a_failing_read_is_one_fault_and_the_other_channel_goes_on(simulate):
    frames, _ = simulate("""
def flaky():
    if 500 <= clock.elapsed < 1500 and clock.elapsed % 300 == 200:
        raise OSError(5)
    return 1
app = App({"flaky": flaky, "good": square}, {"good": Dyadic(1)}, rate_hz=10)
Cable(app)
run(app, 2900)
""")
    events = [
        (f.kind, f.fields["channel"], f.number("at"))
        for f in of_kind(frames, "alarm", "fault", "recovered")
    ]
    assert events == [
        ("fault", "flaky", 0.5),
        ("alarm", "good", 1),
        ("alarm", "good", 2),
        ("recovered", "flaky", 2.4),
    ]
    assert any("OSError(5" in frame.fields.get("error", "") for frame in frames)


def test_pin_callback_and_watchdog_survive_a_callback_that_raises(simulate):
    _, printed = simulate("""
log = []
class Part:
    fed = longest = 0
    def value(self, level): log.append((level, clock.elapsed // 1000))
    def feed(self):
        Part.longest = max(Part.longest, clock.elapsed - Part.fed)
        Part.fed = clock.elapsed
def on_alarm(name, detector):
    log.append((name, round(detector.shift)))
    raise ValueError
read = lambda: 50 * (clock.elapsed >= 2000)
options = {"on_alarm": on_alarm, "alarm_pin": Part(), "watchdog": Part()}
app = App({"x": read}, {"x": Dyadic(1)}, rate_hz=0.5, **options)
Cable(app)
run(app, 10_000)
print(log, Part.fed >= 9000, Part.longest)
""")
    assert printed == "[(1, 2), ('x', 50), (0, 8)] True 1000"


def test_a_stalled_host_costs_one_slow_write_and_no_alarm(simulate):
    frames, printed = simulate("""
app = App({"x": square}, {"x": Dyadic(1)}, rate_hz=10)
cable = Cable(app)
cable.block_ms = 500
run(app, 20_500)
cable.block_ms = 0
cable.incoming = encode("- - 0 0 hello")
run(app, 400)
print(app._board.pacer.late)
""")
    assert int(printed) <= 5
    assert {frame.sequence for frame in of_kind(frames, "alarm")} == set(range(1, 21))


def test_events_repeat_only_for_a_monitor_and_only_until_acknowledged(simulate):
    frames, _ = simulate("""
app = App({"x": lambda: min(clock.elapsed // 1000, 2) * 99}, {"x": Dyadic(1)}, rate_hz=10)
cable = Cable(app)
run(app, 5000)
acks = "- %s 1 0 ack" % app._board.link.port.boot, "- 0ther 2 0 ack", "- - 0 0 hello", "- - x"
cable.incoming = b"\\xff" * 500 + b"".join(map(encode, acks))
run(app, 200)
cable.incoming = encode("- %s 2 0 ack" % app._board.link.port.boot)
run(app, 3000)
""")
    assert [frame.sequence for frame in of_kind(frames, "alarm")] == [1, 2, 2]
    assert of_kind(frames, "beat")[-1].fields["waiting"] == "0"


def test_an_overflow_is_counted_and_drops_the_oldest(simulate):
    frames, _ = simulate("""
app = App({"x": square}, {"x": Dyadic(1)}, rate_hz=10, queue_length=4)
cable = Cable(app)
run(app, 10_500)
cable.incoming = encode("- - 0 0 hello")
run(app, 100)
""")
    assert [frame.sequence for frame in of_kind(frames, "alarm")][10:] == [7, 8, 9, 10]
    assert of_kind(frames, "beat")[-1].fields["lost"] == "6"


@pytest.mark.parametrize("quiet", ["door", "water"])
def test_a_chatty_channel_never_pushes_a_quiet_ones_events_out(simulate, quiet):
    frames, _ = simulate(f"""
def broken():
    raise OSError(5)
channels = {{"tank": square, "{quiet}": lambda: 99 * (clock.elapsed > 500), "probe": broken}}
app = App(channels, {{"tank": Dyadic(1), "{quiet}": Dyadic(1)}}, rate_hz=10, queue_length=5)
cable = Cable(app)
run(app, 40_500)
cable.incoming = encode("- - 0 0 hello")
run(app, 100)
""")
    kept = [(f.fields["channel"], f.number("at")) for f in of_kind(frames, "alarm", "fault")[42:]]
    assert kept == [("probe", 0), (quiet, 0.6), ("tank", 38), ("tank", 39), ("tank", 40)]
    assert of_kind(frames, "beat")[-1].fields["lost"] == "37"


RAMPS = """
from ustepwatch import Calibrated
def read(): return min(clock.elapsed % 20_000, 5000) // 100 * (clock.elapsed > 20_000)
detector = Calibrated(noise=[0.1])
"""


def test_an_alarm_comes_at_once_and_its_settled_level_later(simulate):
    frames, _ = simulate(f"""{RAMPS}
app = App({{"x": read}}, {{"x": detector}}, rate_hz=10)
Cable(app)
run(app, 39_000)
""")
    alarm, settled = of_kind(frames, "alarm", "settled")
    assert (alarm.kind, alarm.fields["kind"], alarm.number("before")) == ("alarm", "level", 0)
    assert alarm.number("after") < 3 and alarm.uptime_s < 20.5 < 25 < settled.uptime_s
    assert (settled.count("alarm"), settled.fields["at"]) == (alarm.sequence, alarm.fields["at"])
    assert settled.number("after") == 50


def test_settled_events_never_cost_the_queue_an_alarm(simulate):
    frames, _ = simulate("""
from ustepwatch import Calibrated
app = App({"x": square}, {"x": Calibrated(noise=[1])}, rate_hz=50, queue_length=4)
cable = Cable(app)
run(app, 4900)
cable.incoming = encode("- - 0 0 hello")
run(app, 50)
""")
    assert [frame.kind for frame in of_kind(frames, "alarm", "settled")][-4:] == ["alarm"] * 4
    assert of_kind(frames, "beat")[-1].fields["lost"] == "0"


def test_the_application_runs_unchanged_on_cpython():
    source = """
import time, ustepwatch
readings = iter([0] * 9 + [50] * 9999)
app = ustepwatch.App({"x": readings.__next__}, {"x": ustepwatch.Dyadic(1)}, rate_hz=100)
while app._board.link._sent < 1:
    time.sleep(app.poll() / 1000)
"""
    output = subprocess.check_output([sys.executable, "-c", source], input=b"")
    assert [frame.number("shift") for frame in of_kind(FrameParser().feed(output), "alarm")] == [50]


def test_the_fallback_checksum_is_crc32():
    for data in (b"", b"#SW1 a", bytes(range(256))):
        assert crc32(data) == zlib.crc32(data)


@pytest.mark.slow
def test_the_flashed_applications_heap_on_a_32_bit_port():
    settings = fitted(noise(20_000), rate_hz=1).settings
    assert 15_000 < app_heap_32_bit(settings, traces=False) <= 82_000
    assert app_heap_32_bit(settings) <= 87_500


@pytest.mark.slow
def test_a_50_kb_heap_stays_flat_over_500_seconds_and_a_hundred_alarms(micropython, tmp_path):
    write_flashed_package(tmp_path)
    source = """
import gc, sys
from ustepwatch import App, Dyadic
n = 0
def read():
    global n
    n += 1
    return n * 7919 % 13 / 4 + n // 4000 % 2 * 50
app = App({"a": read, "b": read}, {"a": Dyadic(1), "b": Dyadic(1)}, rate_hz=200)
began = app._board.clock.ticks
app._board.clock.read_ticks = lambda: began + n // 2 * 5  # so a sample is always due
while n < 200000:
    app.poll()
    if n % 20000 == 0:
        gc.collect()
        print("heap", gc.mem_alloc())
"""
    (tmp_path / "job.mpy").write_bytes(compile_module("job", linked_program(source).encode()))
    # This port has 64-bit words, so its objects are up to twice the size of a board's.
    command = [*micropython, "-X", "heapsize=50k", "-c", "import job"]
    with open(tmp_path / "output", "wb") as file:  # which cannot fill up, as a pipe can
        subprocess.run(command, cwd=tmp_path, stdin=subprocess.DEVNULL, stdout=file, check=True)
    output = (tmp_path / "output").read_bytes()
    heap = [int(line[5:]) for line in output.splitlines() if line.startswith(b"heap")]
    assert len(heap) == 10 and max(heap[5:]) <= max(heap[:5]) + 256
    assert len(of_kind(FrameParser().feed(output), "alarm")) >= 98


def test_a_board_that_is_alone_wakes_only_to_sample_and_beat_but_a_monitor_is_soon_heard(simulate):
    _, printed = simulate("""
app = App({"x": int}, rate_hz=1)
cable = Cable(app)
def waits(ms):
    found = []
    while sum(found) < ms:
        found.append(app.poll())
        clock.sleep_ms(found[-1])
    return found
alone = waits(10_000)
cable.incoming = encode("- - 0 0 hello")
print(len(list(filter(None, alone))), max(waits(3000)))
""")
    wakings, longest_ms = map(int, printed.split())
    assert 10 <= wakings <= 20 and longest_ms == 20


@pytest.mark.parametrize("has_ended", [False, True])
def test_run_waits_on_its_input_unless_that_has_ended(simulate, has_ended):
    _, printed = simulate(f"""
class Input(Cable):
    waited = 0
    def poll(self, ms):
        Input.waited += ms
        clock.elapsed += ms
        return {has_ended}
def read():
    if clock.elapsed >= 5000:
        print(clock.elapsed, Input.waited)
        raise SystemExit
    return 1
app = App({{"x": read}}, rate_hz=1)
Input(app)
app.run()
""")
    assert printed == ("5000 0" if has_ended else "5000 5000")
