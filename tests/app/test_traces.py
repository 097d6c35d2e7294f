"""What a board adds to its alarms: names, units, errors and the readings round them."""

import numpy as np
import pytest

from helpers import of_kind
from stepwatch.link.trace import parse_trace
from ustepwatch.app.extras.traces import Rings

MONITORED = """
def monitored(app, seconds, commands=()):
    for _ in range(seconds):
        cable.incoming += encode("- - 0 0 hello") + b"".join(map(encode, commands))
        run(app, 1000)
"""


@pytest.mark.parametrize("lag", [1, 19, 21, 200, 5000])
def test_a_trace_reaches_back_before_the_change_and_its_times_are_true(simulate, lag):
    frames, _ = simulate(f"""{MONITORED}
class Late:
    t = change = 0
    shift = 1
    def score(self): return 0
    def update(self, x):
        self.t += 1
        self.change = self.t - {lag}
        return self.t == 20_011
app = App({{"x": lambda: clock.elapsed / 1000}}, {{"x": Late()}}, rate_hz=100, traces=True)
cable = Cable(app)
monitored(app, 202)
""")
    alarm, trace = of_kind(frames, "alarm")[0], parse_trace(of_kind(frames, "trace")[0])
    seconds, values = trace.seconds(), trace.values()
    assert seconds[0] < -1.3 * lag / 100 and (seconds > -lag / 100).sum() >= 4
    known = np.isfinite(values)
    assert known.sum() >= 15  # the sensor reads the time, so each point tells its own
    expected = alarm.number("at") + seconds[known]
    assert values[known] == pytest.approx(expected, abs=(trace.high - trace.low) / 500 + 1e-4)


def test_traces_wait_for_a_monitor_follow_every_event_and_end_when_acknowledged(simulate):
    frames, _ = simulate(f"""{MONITORED}
read = lambda: min(clock.elapsed // 2000, 6) * 99
app = App({{"x": read}}, {{"x": Dyadic(1)}}, rate_hz=10, queue_length=4, traces=True)
cable = Cable(app)
run(app, 15_000)
monitored(app, 1)
for number in range(3, 7):
    monitored(app, 1, ["- %s %d 0 traced" % (app._board.link.port.boot, number)])
monitored(app, 3)
""")
    heard = [(f.kind, f.sequence) for f in of_kind(frames, "alarm", "trace") if f.uptime_s >= 15]
    assert heard[:5] == [("alarm", 3), ("alarm", 4), ("alarm", 5), ("alarm", 6), ("trace", 3)]
    traces = of_kind(frames, "trace")
    assert {frame.sequence for frame in traces} == {3, 4, 5, 6} and traces[-1].uptime_s < 20
    assert parse_trace(traces[-1]).values()[[-10, -9, -1]].tolist() == [495, 594, 594]


@pytest.mark.parametrize(
    ("settings", "reading", "before", "after"),
    [
        ("watch='spread', block=8", "n % 2 * (40 if n > 800 else 2)", 2, 40),
        ("watch='counter'", "10**9 + n + 7 * max(0, n - 800)", 1, 8),
        ("watch='angle'", "359 if n <= 800 else 31", 359, 391),
    ],
)
def test_a_feature_is_traced_as_itself(simulate, settings, reading, before, after):
    frames, _ = simulate(f"""{MONITORED}
from ustepwatch import Calibrated
def read():
    n = clock.elapsed // 10
    return {reading}
app = App({{"x": read}}, {{"x": Calibrated(noise=[0.1], {settings})}}, rate_hz=100, traces=True)
cable = Cable(app)
monitored(app, 10)
""")
    values = parse_trace(of_kind(frames, "trace")[0]).values()
    assert values[[0, -1]].tolist() == pytest.approx([before, after])


def test_names_units_and_errors_of_any_length_fit_their_lines(simulate):
    frames, _ = simulate("""
def read(): raise OSError("温" * 300)
app = App({"é" * 20: read}, name="ü" * 20, units={"é" * 20: "°" * 8})
Cable(app)
run(app, 500)
""")
    beat, level, fault = of_kind(frames, "beat", "level", "fault")
    assert (beat.fields["name"], level.fields["unit"]) == ("ü" * 20, "°" * 8)
    assert fault.fields["error"] == level.fields["error"] and "OSError" in fault.fields["error"]


@pytest.mark.parametrize(("rate_hz", "days"), [(1, 0.5), (1, 3), (1, 21), (10, 3), (10, 42)])
def test_a_trace_covers_a_change_of_days_or_weeks_up_to_its_alarm(rate_hz, days):
    """The rings are filled as they would be, since that many readings would take minutes."""
    rings, lag = Rings("level", rate_hz), round(days * 86_400 * rate_hz)
    taken = 6**10 - 1  # by when each ring is furthest behind
    for ring in range(len(rings._next)):
        every = 6**ring
        for point in range(taken // every - 42, taken // every):
            rings._points[ring * 42 + point % 42] = (point + 0.5) * every - 0.5 - (taken - 1)
        rings._next[ring] = taken // every % 42
    points, every, age = rings.reaching(lag)
    ages = age + every * np.arange(41, -1, -1)
    assert ages[0] > 1.3 * lag and ages[-1] - every / 2 < lag / 25 and (ages < lag).sum() >= 4
    assert points == pytest.approx(-ages, abs=every / 1000)
