"""What every host detector offers."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from stepwatch.arrays import Floats, Mask, as_readings


@dataclass(frozen=True)
class Alarm:
    """The firmware's `t`, `change`, `shift`, `score()` and so on, as they are after an alarm."""

    t: int
    change: int
    shift: float
    score: float
    # The scores of other splits that came close, by which `check` knows a tie.
    _rivals: dict[int, float] = field(default_factory=dict, repr=False, compare=False)
    kind: str = "level"
    before: float | None = None  # None from the paper's detectors
    after: float | None = None  # settled as far as the readings of that call go


@dataclass(frozen=True)
class FaultChange:
    row: int  # readings so far, missing ones included
    fault: str | None


class Mirror:
    """A mirror of a firmware detector. It takes arrays, whole or in chunks."""

    t: int  # readings accepted so far
    skipped: int  # missing readings so far
    _faults: Sequence[FaultChange] = ()  # in the latest call
    _cleared: Sequence[int] = ()  # rows at which a limit's reading was back, likewise
    _arguments: tuple[tuple[Any, ...], dict[str, Any]]

    def __new__(cls, *arguments: Any, **options: Any) -> Self:
        mirror = super().__new__(cls)
        mirror._arguments = arguments, options  # so that `check` can build the same in firmware
        return mirror

    def process(self, readings: ArrayLike) -> list[Alarm]:
        """Take the next readings, and return the alarms among them."""
        return self._run(as_readings(readings), None)

    def trace(self, readings: ArrayLike) -> tuple[list[Alarm], Floats]:
        """Like `process`, but slower, and also return each reading's score (NaN if not tested)."""
        values = as_readings(readings)
        scores = np.full(len(values), np.nan)
        return self._run(values, scores), scores

    def reset(self) -> None:
        """Forget everything, as if newly built."""
        raise NotImplementedError

    def _run(self, readings: Floats, scores: Floats | None) -> list[Alarm]:
        raise NotImplementedError

    def _is_missing(self, readings: Floats) -> Mask:
        return ~np.isfinite(readings)

    def _subject(self) -> str:
        """Return what it watches, to follow a channel's name, if that is not its level."""
        options = self._arguments[1]
        for side in ("above", "below"):
            if options.get(side) is not None:
                return (
                    ", leak" if options.get("watch") == "counter" else f", {side} {options[side]:g}"
                )
        return "" if options.get("watch", "level") == "level" else f", {options['watch']}"

    def _minds_gaps(self) -> bool:
        return False
