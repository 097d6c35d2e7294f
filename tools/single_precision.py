"""Drive the firmware in single precision for a long time, on CPython with numpy.float32.

Each sensor is steady for READINGS, then steps by two standard deviations, or six for a window.

Usage: python tools/single_precision.py [READINGS]
"""

import ast
import importlib.util
import math
import sys
from collections.abc import Iterable
from functools import cache
from types import ModuleType
from typing import Any

import numpy as np

from stepwatch.boards.linker import is_viper
from stepwatch.boards.local import FIRMWARE
from stepwatch.detectors.recipe import Recipe

SENSORS = {"barometer": (101325, 2), "thermometer": (21.5, 0.05), "load cell": (8_000_000, 40)}
DETECTORS: dict[str, dict[str, int]] = {
    "Dyadic": {},
    "Exact": {},
    # Its default threshold allows alpha in every window, which no long run stays silent under.
    "Windowed": {"window": 100, "lifetime": True},
}
_NUMERIC = ("_numbers", "_limit", "detectors", "stages", "setup")
_PACKAGE = "ustepwatch_float32"


@cache
def firmware() -> ModuleType:
    """Return a second copy of ustepwatch whose arrays and maths give numpy.float32."""
    spec = importlib.util.spec_from_file_location(_PACKAGE, FIRMWARE / "__init__.py")
    assert spec and spec.loader
    package = sys.modules[_PACKAGE] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(package)
    single = {
        "array": lambda _code, values: np.array(values, dtype=np.float32),
        "sqrt": lambda x: np.float32(math.sqrt(x)),
        "log": lambda x: np.float32(math.log(x)),
    }
    for path in FIRMWARE.glob("**/*.py"):
        parts = path.relative_to(FIRMWARE).with_suffix("").parts
        if parts[0] not in _NUMERIC or path.stem == "__init__":
            continue
        if is_viper(ast.parse(path.read_text(encoding="utf-8"))):
            continue
        names = vars(importlib.import_module(".".join([_PACKAGE, *parts])))
        names.update({name: single[name] for name in names.keys() & single.keys()})
    return package


def alarms(detector: Any, readings: Iterable[Any]) -> list[tuple[int, int]]:
    with np.errstate(over="ignore"):  # a board overflows to infinity without a word
        return [(detector.t, detector.change) for x in readings if detector.update(x)]


def long_run(name: str, sensor: str, quiet: int) -> tuple[list[int], list[int]]:
    """Return when the single-precision firmware and the double-precision mirror raise alarms."""
    level, sigma = SENSORS[sensor]
    readings = np.random.default_rng(2).normal(level, sigma, quiet + 500)
    readings[quiet:] += 2 * sigma * (3 if name == "Windowed" else 1)
    options = {"sigma": sigma, **DETECTORS[name]}
    single = alarms(getattr(firmware(), name)(**options), readings.astype(np.float32))
    double = Recipe(name, options).mirror().process(readings)
    return [t for t, _ in single], [alarm.t for alarm in double]


if __name__ == "__main__":
    length = int(sys.argv[1]) if sys.argv[1:] else 10_000_000
    for detector_name in DETECTORS:
        for sensor_name in SENSORS:
            delays = [
                [t - length for t in run] for run in long_run(detector_name, sensor_name, length)
            ]
            print(
                f"{detector_name}, {sensor_name}: alarms {delays[0]} "
                f"readings after the step in single precision, {delays[1]} in double",
                flush=True,
            )
