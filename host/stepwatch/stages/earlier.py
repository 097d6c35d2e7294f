"""Profiles of versions 1 and 2 run the firmware's own finder, a reading at a time."""

from typing import Any

from stepwatch.stages.guard import Guard, Passed
from ustepwatch.setup.finders import build_finder
from ustepwatch.stages.change import Change


class EarlierFinder:
    """It stands in for the firmware's guard, with what that would know at each reading."""

    def __init__(self, settings: dict[str, Any], guard: Guard) -> None:
        self._guard = guard
        self.finder = build_finder(settings, self)  # type: ignore[arg-type]
        for stage in filter(None, (*self.finder.stages(()), self.finder)):
            stage.reset()

    def take(self, passed: Passed, at: int, change: Change) -> None:
        self._passed, self._at = passed, at
        self.t, self.skipped = passed.t.item(at), passed.clocks.item(at) - passed.t.item(at)
        self.resumed, self._guard.resumed = self._guard.resumed, 0
        self.finder.take(passed.values.item(at), change)

    def since(self, lag: int) -> int:
        return self._passed.since(self._at, lag)
