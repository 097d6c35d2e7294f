"""The pipeline with no head start, for a board that has no profile."""

from .._numbers import between, floats, whole
from .._settings import MOST_TIME, checked
from .calibrated import Calibrated
from .first_lesson import first_settings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_MONTH = 30.44  # days
_DAY_S = 86400


class SelfCalibrating(Calibrated):
    """Raises no alarm while `learning`. It then starts cautious, and improves with time.

    >>> detector = SelfCalibrating(learn=200)
    >>> readings = [20 + n * n % 11 / 100 + (n >= 500) for n in range(520)]
    >>> [detector.change for x in readings if detector.update(x)]
    [500]
    """

    def __init__(
        self,
        learn: int = 500,
        arl: "float | None" = None,
        *,
        min_step: float = 0,
        direction: str = "both",
        missing: "tuple[float, ...]" = (),
        rate_hz: "float | None" = None,
    ) -> None:
        self._learn = whole("learn", learn, 64)
        day = 0 if rate_hz is None else _DAY_S * between("rate_hz", rate_hz, 0, 1e9)
        if arl is None:
            arl = max(1000, _MONTH * day) if day else 1e7
        self._arl = between("arl", arl, 10, 1e30)
        self._day = min(round(day), MOST_TIME)
        self._wishes = min_step, direction, missing
        self._settings({"noise": (1,)})  # which refuses bad wishes now
        self.reset()

    def reset(self) -> None:
        """Forget everything, the noise too."""
        self._compose(checked({"noise": (1,), "missing": self._wishes[2]}))
        self._lesson: Any = floats(self._learn)
        self._learnt = 0
        self._found: list[Any] = []  # the settings that the lesson gave, in pairs
        self.learning = True

    def update(self, x: float) -> bool:
        if not self.learning:
            return Calibrated.update(self, x)
        reading = self._guard.take(x)
        if reading is not None:
            self._lesson[self._learnt] = reading
            self._learnt = (self._learnt + 1) % self._learn
            if not self._learnt:
                self._start_watching()
        return False

    def smallest_step(self) -> float:
        return 0 if self.learning else Calibrated.smallest_step(self)

    def state(self, keep: "Any") -> None:
        [found] = keep(self._found)
        if found is not self._found:  # they are being restored
            self.reset()
            self._watch_with(dict(found))
        if self.learning:
            self._lesson, self._learnt = keep(self._lesson, self._learnt)
        Calibrated.state(self, keep)

    def _start_watching(self) -> None:
        readings = self._lesson
        self._watch_with(first_settings(readings, self._arl, self._day, self._wishes[0]))
        if not self.learning:
            self._finder.ladder.study(readings, self.t + self.skipped)

    def _watch_with(self, settings: "dict[str, Any] | None") -> None:
        if settings:
            self._lesson, self.learning = None, False
            self._found = list(settings.items())
            counts = self.t, self.skipped
            self._compose(self._settings(settings))
            self._guard.t, self._guard.skipped = counts

    def _settings(self, settings: "dict[str, Any]") -> "dict[str, Any]":
        settings["min_step"], settings["direction"], settings["missing"] = self._wishes
        return checked(settings)
