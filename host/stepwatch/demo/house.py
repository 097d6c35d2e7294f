"""A made-up house on simulated boards, to show the page with."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path

from stepwatch.boards.simulated import SimulatedBoard
from stepwatch.extras import require
from stepwatch.monitoring.monitor import Monitor
from stepwatch.workflows.flash import flash

_RATE_HZ = 25
# Sensor files, as a user would write them, but for the made-up readings.
_NOISE = """
import random, time
def noise(size): return size * (sum(random.random() for _ in range(12)) - 6)
started = time.ticks_ms()
def now(): return time.ticks_diff(time.ticks_ms(), started) / 1000
"""
_SENSORS = {
    "cellar": """
def tank(): return 412 - (0, 35, 40, 5)[int(now() // 30) % 4] + noise(0.4)
CHANNELS = {"tank": tank, "temperature": lambda: 11.2 + noise(0.05)}
UNITS = {"tank": "l", "temperature": "°C"}
""",
    "greenhouse": """
def soil():
    if 100 < now() % 300 < 120:
        raise OSError("no answer on I2C")
    return 38 + noise(0.3)
CHANNELS = {"soil": soil, "air": lambda: 23.5 + noise(0.08)}
UNITS = {"soil": "%", "air": "°C"}
""",
}


@contextmanager
def house(folder: Path, address: str, tell: Callable[[str], None]) -> Iterator[Monitor]:
    require("web", "--web")
    with ExitStack() as stack:
        boards = {name: stack.enter_context(SimulatedBoard(folder / name)) for name in _SENSORS}

        def install(name: str) -> None:
            sensor = folder / f"{name}.py"
            sensor.write_text(_NOISE + _SENSORS[name], encoding="utf-8")
            flash(boards[name].port, sensor=sensor, name=name, rate_hz=_RATE_HZ, learn=True)

        for name in boards:
            tell(f"$ stepwatch flash --sensor {name}.py --name {name} --rate {_RATE_HZ} --learn")
        with ThreadPoolExecutor() as pool:
            list(pool.map(install, boards))
        tell(f"$ stepwatch monitor --web {address}")
        ports = [board.port for board in boards.values()]
        with Monitor(ports, folder / "stepwatch.db", web=address) as monitor:
            yield monitor
