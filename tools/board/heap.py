"""Prints the most heap that a detector holds in each half of a run.

It collects only at the top level: the WASI port's collector misses what functions hold.
"""

import gc
import sys


class NoCollector:
    def collect(self) -> None:
        pass


sys.modules["gc"] = NoCollector()  # type: ignore[assignment]

import ustepwatch  # noqa: E402
import ustepwatch._numbers as numbers  # noqa: E402

name, options, jump, numbers.FLOAT_CODE = globals()["JOB"]
build = getattr(ustepwatch, name)
detector = before = reading = None
sizes = [0, 0]
kept = []
# The first detector loads the code and leaves the same stale references as the second.
for _ in range(2):
    sizes[0] = sizes[1] = 0
    gc.collect()
    before = gc.mem_alloc()
    detector = build(**options)
    kept.append(detector)
    for reading in range(6000):
        detector.update(
            reading * 7919 % 13 / 90 + reading * reading * 1e-10 + jump * (reading > 900)
        )
        if reading % 5 == 4:
            gc.collect()
            if reading > 1000:
                sizes[reading > 3000] = max(sizes[reading > 3000], gc.mem_alloc() - before)
print(*sizes)
