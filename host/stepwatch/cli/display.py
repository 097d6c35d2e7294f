"""Show the monitor's news from a thread, so that a paused terminal or a full pipe stops nothing."""

import contextlib
import queue
import sys
import threading
from typing import Self

from stepwatch.cli.live_view import LiveView
from stepwatch.cli.output import note, print_json
from stepwatch.database.events import Event
from stepwatch.monitoring.monitor import Monitor

_MOST_WAITING = 100_000


class Display:
    def __init__(self, live: bool) -> None:
        self._live = live
        self._waiting: queue.SimpleQueue[Event | str | None] = queue.SimpleQueue()
        self._told: list[str] = []
        self._thread: threading.Thread | None = None
        self.skipped = 0
        self.error: OSError | None = None

    def __enter__(self) -> Self:
        return self

    def start(self, monitor: Monitor) -> None:
        self._thread = threading.Thread(target=self._run, args=(monitor,), daemon=True)
        self._thread.start()

    def __exit__(self, *_: object) -> None:
        self._waiting.put(None)
        if self._thread:
            self._thread.join()

    def show(self, news: Event | str) -> None:
        """Take an event or a warning."""
        if self._waiting.qsize() < _MOST_WAITING:
            self._waiting.put(news)
        else:
            self.skipped += 1

    def _run(self, monitor: Monitor) -> None:
        try:
            with LiveView(monitor) if self._live else contextlib.nullcontext() as view:
                while self._show_next(monitor, view):
                    pass
        except OSError as error:
            self.error = error

    def _show_next(self, monitor: Monitor, view: LiveView | None) -> bool:
        news: list[Event | str | None] = []
        with contextlib.suppress(queue.Empty):
            news.append(self._waiting.get(timeout=0.1))
        news += [self._waiting.get() for _ in range(self._waiting.qsize())]
        events = [one for one in news if isinstance(one, Event)]
        warnings = [one for one in news if isinstance(one, str)]
        if skipped := self.skipped:
            self.skipped -= skipped
            warnings.append(f"{skipped:,} events came faster than they were read: see `alarms`")
        if view:
            view.show(events)
        else:
            for event in events:
                print_json(event.fields())
            sys.stdout.flush()
            problems = monitor.problems()
            warnings += [problem for problem in problems if problem not in self._told]
            self._told = problems
        for warning in warnings:
            note(f"warning: {warning}")
        return None not in news
