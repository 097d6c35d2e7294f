"""Times a detector on quiet readings, on any MicroPython, and prints the results as JSON."""

import gc
import json
from array import array
from time import ticks_diff, ticks_us

from references import PageHinkley

import ustepwatch

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

SPAN = 1024  # readings that are timed together
_BETWEEN_COLLECTIONS = 32  # readings, whose garbage must fit the heap


def crowd() -> "list[Any]":
    """Return live objects with gaps between them, as a program that has run for a while leaves."""
    floats: list[Any] = [n + 0.5 for n in range(3000)]
    for n in range(0, len(floats), 3):
        floats[n] = None
    return floats


LIVE = crowd()


def read(name: str) -> bytes:
    with open(name, "rb") as file:
        content = file.read()
    return content


def warmed(name: str, options: "dict[str, Any]", state: bytes, readings: "Any") -> "Any":
    """Return a detector of the age that the host saved, which has since settled on this board."""
    detector = getattr(ustepwatch, name)(**options) if state else PageHinkley()
    if state:
        ustepwatch.restore(detector, state)
    feed(detector, readings[: -2 * SPAN])
    return detector


def feed(detector: "Any", readings: "Any") -> None:
    update = detector.update
    for x in readings:
        if update(x):
            raise ValueError("the readings are not quiet")


def burst(detector: "Any", readings: "Any") -> None:
    if detector.update_many(readings) >= 0:
        raise ValueError("the readings are not quiet")


def mean_us(run: "Any", detector: "Any", readings: "Any") -> float:
    """Collections count, as many as fall due from a collected heap."""
    gc.collect()
    began = ticks_us()
    run(detector, readings)
    return ticks_diff(ticks_us(), began) / len(readings)


def each_us(detector: "Any", readings: "Any", quickest: "array[int]") -> float:
    """Time each update, with collections kept out of them. Return the garbage of one."""
    update = detector.update
    garbage = 0
    for start in range(0, SPAN, _BETWEEN_COLLECTIONS):
        batch = list(readings[start : start + _BETWEEN_COLLECTIONS])
        gc.collect()
        garbage -= gc.mem_alloc()
        for place in range(_BETWEEN_COLLECTIONS):
            began = ticks_us()
            update(batch[place])
            quickest[start + place] = min(quickest[start + place], ticks_diff(ticks_us(), began))
        garbage += gc.mem_alloc()
    return garbage / SPAN


def measure(case: str, rounds: int) -> None:
    """Each round is the same work. On a computer, several rounds tell it from chance delays."""
    name, options, code = json.loads(read(case + ".json"))
    state, readings = read(case + ".state"), array(code, read(case + ".bin"))
    first, second = readings[-2 * SPAN : -SPAN], readings[-SPAN:]
    means, units, quickest = [], [], array("i", [1 << 29] * SPAN)
    unit_readings = array("f", first)
    garbage = 0.0
    for _ in range(rounds):
        detector = warmed(name, options, state, readings)
        units.append(mean_us(feed, PageHinkley(), unit_readings))
        if code == "f":
            means.append(mean_us(feed, detector, first))
            garbage = each_us(detector, second, quickest)
        else:
            detector.update_many(first[:0])  # which loads its code
            means.append(mean_us(burst, detector, first))
            gc.collect()
            garbage = -gc.mem_alloc() / SPAN
            burst(detector, second)
            garbage += gc.mem_alloc() / SPAN
    worst = max(quickest) if code == "f" else None
    print("result", json.dumps([units, means, worst, garbage]))
