"""A timer's samples, taken in blocks, on real MicroPython with a made-up clock and timer."""

import re
import time
from types import SimpleNamespace

import numpy as np
import pytest

import stepwatch
from helpers import fitted, noise, of_kind, stepped
from stepwatch.boards.pace import choose_pace
from stepwatch.link.connection import Connection
from stepwatch.link.status import await_heartbeat
from stepwatch.link.stream import samples
from stepwatch.link.trace import parse_trace

PROGRAM = """
from array import array
from ustepwatch import Calibrated
from ustepwatch._flashed_app import FlashedApp
from ustepwatch.setup import boards
class Machine:
    Timer = lambda self, _: self
    def init(self, freq, callback): clock.timer = callback
sys.modules["machine"] = Machine()
readings = array("H", open({path!r}, "rb").read())
channels = {{"a": lambda: readings[clock.elapsed - 1], "b": lambda: clock.elapsed}}
detectors = {{"a": [Calibrated(**settings) for settings in {settings}]}}
from ustepwatch.setup import chips
{before}
channels = boards.given_channels(channels, detectors, {{}})
board = boards.build_board(None, channels, 1000, 20, 32, True)
boards.introduce(board, "", "none")
app = FlashedApp(board, None, "", "none")
cable = Cable(app)
def watch(seconds):
    for _ in range(seconds):
        cable.incoming = encode("- - 0 0 hello") + encode("- - 0 0 stream")
        run(app, 1000)
"""


def blocked(readings):
    return fitted(readings, rate_hz=1000, watch=["level", "spread"], block_s=0.02)


@pytest.fixture(scope="module")
def profile():
    return blocked(noise(8000, 0, 30_000, 40).round())


@pytest.fixture
def fast(simulate, tmp_path, profile):
    def run(readings, source, before=""):
        readings.astype("<u2").tofile(tmp_path / "readings")
        settings = [profile.settings, *profile.also]
        path = str(tmp_path / "readings")
        return simulate(PROGRAM.format(path=path, settings=settings, before=before) + source)

    return run


@pytest.mark.slow
def test_blocks_raise_the_mirrors_alarms_and_every_sample_is_streamed(fast, profile):
    readings = stepped(noise(12_100, 1, 30_000, 40), (3005, 60)).round()
    # From rail to rail, whose squares are too large for 32 bits.
    readings[7000:] = np.where(noise(5100) > 0, 65_535, 0)
    frames, _ = fast(readings, "watch(12)")
    expected = [
        alarm for mirror in profile.detectors() for alarm in mirror.process(readings[:12_000])
    ]
    alarms = {frame.sequence: frame for frame in of_kind(frames, "alarm")}.values()
    assert {"level", "spread"} <= {alarm.kind for alarm in expected}
    for frame, alarm in zip(alarms, sorted(expected, key=lambda alarm: alarm.t), strict=True):
        assert frame.fields["kind"] == alarm.kind
        assert frame.number("at") == pytest.approx(alarm.t / 1000, abs=0.003)
        assert frame.number("ago") == pytest.approx((alarm.t - alarm.change) / 1000, abs=0.002)
        assert frame.number("shift") == pytest.approx(alarm.shift, rel=1e-4)
    rows = np.concatenate([samples(frame) for frame in of_kind(frames, "data")])
    times = rows[:, 1].astype(int)
    assert len(rows) > 11_800 and (np.diff(times) == 1).all()
    assert (rows[:, 0] == readings[times - 1]).all()
    assert of_kind(frames, "data")[-1].sequence == times[-1]
    assert of_kind(frames, "beat")[-1].fields["late"] == "0"
    trace = parse_trace(of_kind(frames, "trace")[0])
    assert trace.every_s == 0.02 and trace.values()[-1] == pytest.approx(30_060, abs=40)


@pytest.mark.parametrize(
    ("pause", "late"),
    [("clock.sleep_ms(700)", 0), ("clock.elapsed += 30", 30), ("clock.sleep_ms(3000)", 3000)],
    ids=["of the loop", "of the timer", "longer than the ring"],
)
def test_a_pause_costs_no_sample_or_is_counted(fast, pause, late):
    frames, printed = fast(noise(8000, 1, 30_000, 40), f"watch(2); {pause}; watch(2); print(0)")
    assert printed == "0" and not of_kind(frames, "alarm")
    assert of_kind(frames, "beat")[-1].count("late") == pytest.approx(late, abs=late / 100)
    last = of_kind(frames, "data")[-1]
    assert last.sequence == samples(last)[-1, 1]
    streamed = sum(len(samples(frame)) for frame in of_kind(frames, "data"))
    assert last.sequence - streamed == pytest.approx(late, abs=80 * bool(late))


def test_each_gap_is_streamed_at_the_row_where_it_is(fast):
    source = """
for wait in range(300, 400, 7):
    cable.incoming = encode("- - 0 0 stream")
    run(app, wait)
    clock.elapsed += 9
watch(1)
"""
    frames, _ = fast(noise(8000, 1, 30_000, 40), source)
    lines = [(frame.sequence, samples(frame)[:, 1]) for frame in of_kind(frames, "data")]
    assert all(
        times.tolist() == list(range(last + 1 - len(times), last + 1)) for last, times in lines
    )
    moves = np.diff(np.concatenate([times for _, times in lines]))
    assert moves[moves != 1].tolist() == [10] * 15


# An ESP32's UART: time passes, and no timer calls back, while a write waits for room in the FIFO.
UART = """
empty_at = 0
def write(data):
    global empty_at
    empty_at = max(empty_at, clock.elapsed) + len(data) / 11.52
    while (empty_at - clock.elapsed) * 11.52 > 128:
        clock.elapsed += 1
    sys.stdout.buffer.write(data)
cable.write = write
watch(8)
"""


@pytest.mark.parametrize(("platform", "is_whole"), [("esp32", True), ("other", False)])
def test_an_esp32_misses_no_sample_for_what_it_sends(fast, platform, is_whole):
    before = f"chip = chips.family({platform!r}); chips.family = lambda: chip"
    frames, _ = fast(stepped(noise(9000, 1, 30_000, 40), (4000, 200)), UART, before)
    times = np.concatenate([samples(frame)[:, 1] for frame in of_kind(frames, "data")])
    late = of_kind(frames, "beat")[-1].count("late")
    if is_whole:
        assert late == 0 and len(times) > 7700 and (np.diff(times) == 1).all()
        assert of_kind(frames, "alarm") and of_kind(frames, "trace")
    else:  # the same line, with each frame written at once
        assert late > 1500


def test_reading_by_reading_the_firmware_agrees_with_the_mirror(profile):
    readings = stepped(noise(6000, 1, 30_000, 40), (3005, 60))
    readings[1000:1015], readings[2000:2005] = np.nan, np.nan
    result = stepwatch.check(readings, profile.detector())
    assert (result.alarms, result.difference) == (1, None)


@pytest.mark.parametrize(
    ("options", "cure"),
    [
        ({"block_s": 0.001}, "4 to 4,096 readings"),
        ({"block_s": 1}, "record longer"),
        ({"block_s": 0.02, "above": 1}, "no --above"),
        ({"block_s": 0.02, "rate_hz": None}, "add --rate"),
    ],
)
def test_a_block_that_cannot_work_is_refused(options, cure):
    with pytest.raises(stepwatch.StepwatchError, match=cure):
        stepwatch.calibrate(noise(8000), **{"rate_hz": 1000, **options})


def test_from_a_fast_recording_to_a_board_that_watches_blocks(board, tmp_path, profile):
    flashed = stepwatch.flash(board.port, adc={"a": 26}, rate_hz=2000)
    recording = stepwatch.record(tmp_path / "quiet.csv", board.port, duration_s=2)
    [channel] = stepwatch.read_log(tmp_path / "quiet.csv")
    assert not flashed.warnings and len(channel.readings) == recording.rows > 500
    assert channel.rate_hz == pytest.approx(2000, rel=0.02)
    assert channel.readings.mean() == pytest.approx(30_000, abs=10)
    stepwatch.save_profile(tmp_path / "profile.json", [profile])
    flashed = stepwatch.flash(board.port, profile=tmp_path / "profile.json")
    assert (flashed.channels, flashed.rate_hz, flashed.warnings) == ({"a": "watching"}, 1000, [])
    time.sleep(0.2)  # for its first block
    with Connection(board.port, "hello") as connection:
        assert await_heartbeat(connection, 20).channels["a"].value == pytest.approx(30_000, abs=99)


@pytest.mark.parametrize(
    ("changes", "timed", "said"),
    [
        ({"rate_hz": 100}, 0, "^$"),
        ({}, 200, "^$"),
        ({"profile": "1", "block": 64}, 64, "^$"),
        ({"profile": "1", "block": 4}, 4, "misses some.*--block 0.1s"),
        ({"profile": "1", "rate_hz": 500}, 0, "misses some.*--block 0.1s"),
        ({"learn": True}, None, "over 1000.*no --sensor, --learn"),
        ({"adc": dict.fromkeys("abc")}, None, "all pins together"),
    ],
)
def test_flash_takes_the_timer_where_it_can_and_says_why_not(changes, timed, said):
    setup = dict.fromkeys(("sensor", "learn", "limits", "profile", "block"), 0)
    setup |= {"adc": {"a": 26}, "rate_hz": 2000} | changes
    try:
        words = "".join(choose_pace(SimpleNamespace(platform="rp2", native=19), setup))
    except stepwatch.StepwatchError as error:
        words = str(error)
    assert setup.get("timed") == timed and re.search(said, words)
