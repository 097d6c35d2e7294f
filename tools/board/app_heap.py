"""Prints the heap that the flashed application holds with two calibrated channels, code and all.

For the WASI port, which lacks a board's modules and cannot collect safely inside a function.
"""

import gc
import sys


class Absent:
    POLLIN = POLLOUT = 0

    def __call__(self, *_: object) -> "Absent":
        return self

    def __getattr__(self, name: str) -> "Absent":
        if name in ("poll", "register", "collect"):
            return self
        raise AttributeError(name)


for module in ("gc", "os", "select"):
    sys.modules[module] = Absent()  # type: ignore[assignment]
sys.modules["machine"] = sys  # any module without unique_id

import ustepwatch  # noqa: E402


def read() -> float:
    return 1.5


settings, traces = globals().pop("JOB")
detectors = {name: ustepwatch.Calibrated(**settings) for name in "ab"}
app = ustepwatch.App({"a": read, "b": read}, detectors, state_path="none", traces=traces)
for reading in range(300):
    for detector in detectors.values():
        detector.update(reading * 7919 % 13 / 90)


def report() -> None:
    gc.collect()
    print(gc.mem_alloc())


report()
