"""A year of 16 channels at 1 Hz, in a database of the default size, and the page on top of it."""

import threading
import time
from contextlib import closing
from dataclasses import asdict
from http.client import HTTPConnection
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.router import free_port
from stepwatch import Monitor
from stepwatch.database.boards import KnownBoard, KnownChannel
from stepwatch.database.events import Event
from stepwatch.database.history import Run, prune, usable_bytes, write_run
from stepwatch.link.clock import iso_time
from stepwatch.monitoring.journal import Journal
from stepwatch.monitoring.recorder import KEEP_MB, KEEP_S
from stepwatch.units import HOUR_S

NAMES = [f"adc{number}" for number in range(16)]
HOURS = 366 * 24


def fill(path: Path, port: str) -> None:
    """Store a 16-bit ADC's readings, with noise of 40, and an alarm an hour."""
    rng, first = np.random.default_rng(0), time.time() // HOUR_S - HOURS
    with closing(Journal(path)) as journal:
        channels = {name: KnownChannel() for name in NAMES}
        journal.set_note("about ab", asdict(KnownBoard("ab", "cellar", channels=channels)))
        journal.set_note(f"port {port}", "ab")
        for hour in range(HOURS):
            start = (first + hour) * HOUR_S
            level = 30_000 + 900 * np.sin((start + np.arange(HOUR_S)) / 86_400 * 2 * np.pi)
            with journal.store.connection as connection:
                for name in NAMES:
                    values = (rng.normal(level + hour, 40)).round()
                    write_run(connection, "ab", name, Run(start, start + HOUR_S - 1, 1, values))
                prune(connection, start - KEEP_S, usable_bytes(KEEP_MB))
            at = iso_time(start + 1800)
            journal.add([Event("alarm", f"ab-{hour}", at, "ab", NAMES[hour % 16], 100)])
            journal.write()
        [[whole]] = connection.execute("SELECT count(*) / 16 / 24 FROM readings")
    print(f"{path.stat().st_size / 1e6:.0f} MB of {KEEP_MB}, with every reading of {whole} days")


def _seconds(port: int, *paths: str) -> float:
    started = time.perf_counter()
    for path in paths:
        with closing(HTTPConnection("127.0.0.1", port)) as connection:
            connection.request("GET", path)
            response = connection.getresponse()
            if not response.read() or response.status != 200:
                raise RuntimeError(f"{path} gave {response.status}")
    return time.perf_counter() - started


def _time_views(port: int) -> None:
    views = {"boards": ["/"], "alarms": ["/alarms"]}
    views["one alarm"] = [f"/alarms/{HOURS}", f"/alarms/{HOURS}.svg"]
    for span in ("hour", "day", "week", "month", "year"):
        views[f"a channel's {span}"] = [f"/channel?board=ab&name=adc0&span={span}"]
    for name, paths in views.items():
        print(
            f"{name}: the slowest of 5 takes {max(_seconds(port, *paths) for _ in range(5)):.2f} s"
        )


def main() -> None:
    print("\nA year of history for 16 channels at 1 Hz", flush=True)
    web = free_port()
    with TemporaryDirectory() as folder:
        fill(path := Path(folder, "year.db"), absent := str(Path(folder, "port")))
        with Monitor([absent], path, web=web) as monitor:
            visitor = threading.Thread(target=_time_views, args=(web,))
            visitor.start()
            while visitor.is_alive():
                monitor.poll()
