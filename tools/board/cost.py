"""Prints, as JSON, what a flashed application or its detector costs. Each needs a fresh start."""

import gc
import json
import random
import time
from array import array

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_WATCHED_MS = 20000
_SPAN = 1024  # readings


def application() -> None:
    gc.collect()
    empty, began = gc.mem_alloc(), time.ticks_ms()
    from ustepwatch import flashed_app

    app = flashed_app()
    start_ms = time.ticks_diff(time.ticks_ms(), began)
    gc.collect()
    heap, awake_us, began = gc.mem_alloc() - empty, 0, time.ticks_ms()
    while time.ticks_diff(time.ticks_ms(), began) < _WATCHED_MS:
        woke = time.ticks_us()
        wait_ms = app.poll()
        awake_us += time.ticks_diff(time.ticks_us(), woke)
        time.sleep_ms(wait_ms)
    figures = {"heap, KB": heap / 1000, "start, ms": start_ms}
    figures["awake, %"] = awake_us / _WATCHED_MS / 10
    print("\ncost", json.dumps(figures))


def _mean_us(detector: "Any", readings: "array[float]") -> float:
    update, began = detector.update, time.ticks_us()
    for x in readings:
        update(x)
    return time.ticks_diff(time.ticks_us(), began) / len(readings)


def update(reference: "Any") -> None:
    from ustepwatch import Calibrated

    random.seed(1)
    noise = (sum(random.random() for _ in range(3)) for _ in range(_SPAN))
    readings = array("f", (29880 + 80 * x for x in noise))
    detector = Calibrated.from_profile("_stepwatch/profile.json")
    _mean_us(detector, readings)  # by when its screens are up
    update_us = _mean_us(detector, readings)
    ratio = update_us / _mean_us(reference, readings)
    print("\ncost", json.dumps({"update, us": update_us, "update, Page-Hinkleys": ratio}))
