"""Times each detector on quiet Gaussian readings, and prints the results as JSON."""

import gc
import json
from array import array
from time import ticks_diff, ticks_us

from references import Literal, PageHinkley

import ustepwatch

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

SPAN = 1024  # readings timed together: a whole number of every detector's blocks
ROUNDS = 40
LATE = 1_000_000

with open("readings.bin", "rb") as file:
    READINGS = memoryview(array("d", file.read()))  # type: ignore[arg-type]
with open("settings.json") as file:
    SETTINGS = json.load(file)


def feed(detector: "Any", start: int, count: int) -> None:
    update = detector.update
    for x in READINGS[start : start + count]:
        update(x)


def feed_burst(detector: "Any", start: int, count: int) -> None:
    burst = READINGS[start : start + count]
    at = 0
    while at >= 0:
        at = detector.update_many(burst, at)
        at += at >= 0


def time_us(run: "Callable[..., None]", detector: "Any", start: int, count: int) -> float:
    gc.collect()
    began = ticks_us()
    run(detector, start, count)
    return ticks_diff(ticks_us(), began) / count


def median(values: "list[float]") -> float:
    return sorted(values)[len(values) // 2]


def ratio(run: "Callable[..., None]", detector: "Any", start: int, count: int) -> float:
    """Time it and Page-Hinkley back to back, so that a busy computer slows both."""
    return time_us(run, detector, start, count) / time_us(feed, PageHinkley(), start, SPAN)


def measure(build: "Callable[[], Any]", late: int, span: int = SPAN) -> "dict[str, float]":
    result = {}
    detector = build()
    if not isinstance(detector, Literal):
        early = []
        for start in range(0, 2000 * ROUNDS, 2000):  # each from t = 744 to t = 1256
            young = build()
            feed(young, start, 744)
            early.append(ratio(feed, young, start + 744, 512))
        result["early"] = median(early)
        feed(detector, 0, late)
    at = late
    for name, run in (("late", feed), ("burst", feed_burst)):
        if name == "late" or hasattr(detector, "update_many"):
            result[name] = (
                sum(ratio(run, detector, at + n * span, span) for n in range(ROUNDS)) / ROUNDS
            )
            at += ROUNDS * span
    gc.collect()
    before = gc.mem_alloc()
    feed(detector, at, span)
    result["garbage"] = (gc.mem_alloc() - before) / span - 32  # less the reading's own box
    # Slow updates recur at the same places in each span, and chance delays do not.
    quickest = [1e9] * span
    for start in range(at + span, at + 9 * span, span):
        gc.collect()
        for place in range(span):
            x = READINGS[start + place]
            began = ticks_us()
            detector.update(x)
            quickest[place] = min(quickest[place], ticks_diff(ticks_us(), began))
    result["worst"] = max(quickest[1:]) / time_us(feed, PageHinkley(), 0, SPAN)
    return result


sums = array("d", range(len(READINGS) + 1))
for index in range(LATE):
    sums[index + 1] = sums[index] + READINGS[index]
results = {
    "Page-Hinkley": measure(PageHinkley, LATE),
    "literal Algorithm 3": measure(lambda: Literal(sums, LATE), LATE),
    "Dyadic": measure(lambda: ustepwatch.Dyadic(1), LATE),
    "Calibrated, default profile": measure(lambda: ustepwatch.Calibrated(**SETTINGS), LATE),
    "Exact": measure(lambda: ustepwatch.Exact(1), LATE),
    "literal scan, window 1,000": measure(lambda: Literal(sums, LATE, 1000), LATE, 20),
    "Windowed, window 1,000": measure(lambda: ustepwatch.Windowed(1, 1000), 20_000, 1000),
}
print(json.dumps([list(results.items()), time_us(feed, PageHinkley(), 0, 20 * SPAN)]))
