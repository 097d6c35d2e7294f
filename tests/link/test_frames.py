import tracemalloc

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stepwatch.database.events import board_event
from stepwatch.link.clock import BoardClock
from stepwatch.link.frames import Frame, FrameParser
from stepwatch.link.status import BoardStatus
from ustepwatch._wire import encode, escape

# As a version 1 board sends it. Every later stepwatch must still read this.
ALARM = b"#SW1 e6614c30 5f3a9b01 7 125.250 alarm channel=shed%20temp "
ALARM += b"at=65.000 shift=0.6 value=22 ago=2.000 *8ad94cd9\r\n"


def test_a_version_1_line():
    [frame] = FrameParser().feed(ALARM)
    clock = BoardClock()
    clock.observe(frame.boot, frame.uptime_s, 1000)
    event = board_event(frame, clock.moment)
    assert (event.id, event.channel, event.shift) == ("e6614c30-5f3a9b01-7-65000", "shed temp", 0.6)


@given(st.binary(max_size=900), st.lists(st.integers(0, 1000), max_size=5), st.text(max_size=10))
def test_a_frame_comes_through_noise_in_any_pieces_with_any_name(noise, cuts, name):
    stream = noise + encode(f"ab cd 1 0.000 level channel={escape(name)}") + noise
    parser = FrameParser()
    edges = [0, *sorted(cuts), len(stream)]
    frames = [
        f for at in range(len(edges) - 1) for f in parser.feed(stream[edges[at] : edges[at + 1]])
    ]
    assert [frame.fields for frame in frames] == [{"channel": name}]


def test_no_single_damaged_byte_gets_through():
    for at in range(len(ALARM) - 2):
        for byte in range(256):
            if byte != ALARM[at]:
                assert FrameParser().feed(ALARM[:at] + bytes([byte]) + ALARM[at + 1 :]) == []


NAMES = st.sampled_from(["at", "ago", "shift", "value", "channel", "lost", "channels", "rate", ""])
VALUES = st.one_of(
    st.sampled_from(["nan", "-inf", "1e999", "-1e300", "%ff%00"]), st.text(max_size=6)
)


@settings(max_examples=300)
@given(st.sampled_from(["alarm", "beat", "level", "halt", "new"]), st.dictionaries(NAMES, VALUES))
def test_nonsense_under_a_good_checksum_breaks_nothing(kind, fields):
    words = " ".join(f"{name}={value}" for name, value in fields.items())
    status = BoardStatus()
    for frame in FrameParser().feed(encode(f"ab cd 1 9.000 {kind} {words}")):
        status.update(frame, 0)
        assert board_event(frame, status.clock.moment).time.endswith("Z")


def test_an_endless_line_takes_bounded_memory():
    parser = FrameParser()
    tracemalloc.start()
    for _ in range(2000):
        assert parser.feed(b"#SW1 " * 1000) == []
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 100_000 and len(parser.feed(ALARM)) == 1


def test_a_newer_format_is_noticed():
    parser = FrameParser()
    assert parser.feed(b"#SW2 ab cd 0 1.000 beat x\n") == [] and parser.other_version


def test_lines_that_sat_in_a_buffer_keep_their_true_time():
    clock = BoardClock()
    clock.observe("a", 10, 1010)
    before = clock.moment(20)
    clock.observe("a", 20, 1080)
    assert clock.moment(20) == pytest.approx(before, abs=0.25)  # which a poor clock could drift


def test_a_pause_of_the_computer_is_not_taken_for_a_fast_board():
    clock = BoardClock()
    clock.observe("a", 10, 1010)
    clock.observe("a", 30_000, 1020)
    assert clock.moment(30_000) - clock.moment(1000) == pytest.approx(29_000, abs=1)


@pytest.mark.parametrize("speed", [0.995, 1.005])
def test_a_poor_clock_dates_events_truly_after_a_day(speed):
    clock, true = BoardClock(), BoardClock()
    for second in range(0, 86_401, 5):
        clock.observe("a", speed * second, 1000 + second)
        true.observe("a", second, 1000 + second)
    for second in (86_400, 40_000):
        assert clock.moment(speed * second) == pytest.approx(true.moment(second), abs=1)


@pytest.mark.parametrize(("rate", "points"), [("0.1", 5), ("1", 50), ("20", 50), ("-1", 50)])
def test_the_live_trace_holds_each_reading_once(rate, points):
    status = BoardStatus()
    for second in range(50):
        status.update(Frame("ab", "cd", 0, second, "beat", {"rate": rate}), second)
        status.update(Frame("ab", "cd", 0, second, "level", {"channel": "a", "value": "1"}), second)
    assert len(status.channels["a"].trace) == points
