"""Follow the journal from a thread, so that a slow or failing delivery delays no alarm."""

import contextlib
import threading
import time
from collections.abc import Callable, Iterator, Sequence

from stepwatch.database.events import Event
from stepwatch.monitoring.journal import Journal

_BATCH = 200
_LOOK_EVERY_S = 0.1
_FIRST_RETRY_S = 2
_LONGEST_RETRY_S = 300


class Courier:
    """`deliver` gets the events that wait, and yields those that it is done with, as it goes.

    The rest it gets again, after a pause or with the next event. The journal remembers under `note`
    how far it has come, so what a stopped monitor left is delivered at the next start. News waits
    for `gather_s`, so that what belongs with it can come. Before that, a lone event waits while it
    `is_unfolding`, so that no other is ever held up by it.
    """

    def __init__(
        self,
        journal: Journal,
        note: str,
        wants: Callable[[Event], bool],
        deliver: Callable[[list[Event]], Iterator[Sequence[Event]]],
        gather_s: float = 0,
        is_unfolding: Callable[[Event], bool] = lambda _: False,
    ) -> None:
        self._journal, self._note, self._wants, self._deliver = journal, note, wants, deliver
        self._gather_s, self._is_unfolding = gather_s, is_unfolding
        self._given: int = journal.note(note, journal.last_number)
        # After a start: how far an earlier monitor had come, and what it had left on the way.
        self._earlier, self._left = journal.note(f"{note} left", (0, ()))
        self._waiting: dict[int, Event] = {}  # by number
        self._news, self._hurry, self._closing = (threading.Event() for _ in range(3))
        self._failed: set[int] = set()
        self.update(())
        threading.Thread(target=self._work, daemon=True).start()

    @property
    def is_failing(self) -> bool:
        return bool(self._failed)

    def update(self, events: Sequence[Event]) -> None:
        journal = self._journal
        if self._given < journal.last_number and len(self._waiting) < _BATCH:
            found = journal.after(self._given, _BATCH)
            if news := {event.number: event for event in found if self._is_due(event)}:
                self._waiting.update(news)
                self._news.set()
            self._given = found[-1].number if found else self._given
        waiting = list(self._waiting)
        journal.set_note(self._note, waiting[0] - 1 if waiting else self._given)
        if self._given >= self._earlier:
            journal.set_note(f"{self._note} left", [self._given, waiting] if waiting else None)

    def finish(self, deadline: float) -> bool:
        """Go on until `deadline` at most, and return whether nothing is left."""
        self._hurry.set()
        self.update(())
        while set(self._waiting) - self._failed and time.monotonic() < deadline:
            time.sleep(0.02)
            self.update(())
            self._journal.write()
        self._closing.set()
        self._news.set()
        self.update(())
        return not self._waiting

    def _is_due(self, event: Event) -> bool:
        is_done = event.number <= self._earlier and event.number not in self._left
        return not (is_done or event.muted) and self._wants(event)

    def _work(self) -> None:
        retry_s: float = _FIRST_RETRY_S
        while True:
            if self._news.wait(retry_s if self._failed else None):
                while self._lingers() and not self._hurry.wait(_LOOK_EVERY_S):
                    pass
                self._hurry.wait(self._gather_s)
            else:
                retry_s = min(2 * retry_s, _LONGEST_RETRY_S)
            self._news.clear()
            if self._closing.is_set():
                return
            self._round(self._waiting.copy())
            retry_s = retry_s if self._failed else _FIRST_RETRY_S

    def _lingers(self) -> bool:
        waiting = list(self._waiting.values())
        return len(waiting) == 1 and self._is_unfolding(waiting[0])

    def _round(self, events: dict[int, Event]) -> None:
        with contextlib.suppress(Exception):  # a dead thread would be a silent failure
            for done in self._deliver(list(events.values())):
                for event in done:
                    del self._waiting[event.number], events[event.number]
                if self._closing.is_set():
                    break
        self._failed = set(events)
