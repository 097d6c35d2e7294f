"""The pipeline with no head start, for a board that has no profile."""

from .._numbers import between, floats, whole
from .._settings import MOST_TIME, checked
from .calibrated import Calibrated
from .noise import WHOLE_SAMPLE, deaf_settings, first_settings, smooth_leaps

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_MONTH = 30.44  # days
_DAY_S = 86400
_HOURS = 24
_LEAST_SAMPLE = 64  # readings
_PAUSE = 32  # readings after a lone move, lest the rest of one glitch bear it out
_LARGEST = 1e19  # of its readings, so that what they give is still a valid setting


class SelfCalibrating(Calibrated):
    """Raises no alarm while `learning`. It then starts cautious, and improves with time.

    >>> detector = SelfCalibrating(learn=200)
    >>> readings = [20 + n * n % 11 / 100 + (n >= 500) for n in range(520)]
    >>> [detector.change for x in readings if detector.update(x)]
    [500]

    Later samples are taken while it watches: as a slow sensor's readings double, to bear out a lone
    move, and when the days have shown the first to be far too lively.
    """

    def __init__(
        self,
        learn: "int | None" = None,
        arl: "float | None" = None,
        *,
        min_step: float = 0,
        direction: str = "both",
        missing: "tuple[float, ...]" = (),
        rate_hz: "float | None" = None,
    ) -> None:
        day = 0 if rate_hz is None else _DAY_S * between("rate_hz", rate_hz, 0, 1e9)
        self._whole = WHOLE_SAMPLE if learn is None else whole("learn", learn, _LEAST_SAMPLE)
        self._first = self._whole
        if day and learn is None:
            self._first = min(max(round(day / _HOURS), _LEAST_SAMPLE), self._whole)
        if arl is None:
            arl = max(1000, _MONTH * day) if day else 1e7
        self._arl = between("arl", arl, 10, 1e30)
        self._day = min(round(day), MOST_TIME)
        self._wishes = min_step, direction, missing
        self.reset()

    def reset(self) -> None:
        """Forget everything, the noise too."""
        self._compose(self._adopt(deaf_settings(self._arl, self._day)))
        self.learning = True
        self._begin_sample()

    def update(self, x: float) -> bool:
        t = self._guard.t
        is_alarm = Calibrated.update(self, x) and not self.learning
        if self._sample is None:
            if self._finder.ladder.learner.is_misled:
                self._begin_sample()
        elif self._guard.t > t:
            self._sample[max(self._learnt, 0)] = max(-_LARGEST, min(_LARGEST, x))
            self._learnt += 1
            if self._learnt == self._due:
                self._end_sample()
        return is_alarm

    def state(self, keep: "Any") -> None:
        [found] = keep(self._found)
        if found is not self._found:  # they are being restored
            if "recovers" not in dict(found):
                self._restore_earlier(dict(found), keep)
                return
            self._compose(self._adopt(dict(found)))
        self.learning, self._due, self._learnt = keep(self.learning, self._due, self._learnt)
        if self._due:
            keep(self._sample)
        else:
            self._sample = None
        Calibrated.state(self, keep)

    def _restore_earlier(self, found: "dict[str, Any]", keep: "Any") -> None:
        """Go on from a state that was saved with no range."""
        if not found:
            _, self._learnt = keep(self._sample, self._learnt)
            while self._due <= self._learnt:
                self._due = min(2 * self._due, self._whole)
        unlearnt = checked({"noise": (1,), "missing": self._wishes[2]})
        self._compose(self._adopt(found) if found else unlearnt)
        Calibrated.state(self, keep)
        self.learning = not found
        young = deaf_settings(self._arl, self._day)
        if self._finder.ladder:
            found["range_readings"], found["recovers"] = young["range_readings"], True
            self._finder.ladder.begin_recovering()
            self._add_range(self._adopt(found))
            self._sample, self._due = None, 0
        elif found:  # whose stages give no means of blocks, so a new sample must replace them
            self._adopt(dict(found, recovers=True))  # which marks today's order of values
            self._due = self._whole
        else:
            self._refit(self._adopt(young))

    def _begin_sample(self) -> None:
        self._sample: Any = floats(self._whole)
        self._learnt, self._due = 0, self._first

    def _end_sample(self) -> None:
        readings = self._sample if self._due == self._whole else self._sample[: self._due]
        is_sure = smooth_leaps(readings)
        found = first_settings(readings, self._arl, self._day, self._wishes[0])
        if found:
            # A sensor that lay still but for one move may be coarse, or that was a glitch.
            known = dict(self._found).get("least_move", 0)
            is_sure = is_sure or known / 2 <= found["least_move"] <= 2 * known
            if is_sure or found["least_move"] < known:
                self._refit(self._adopt(found))
                self._finder.ladder.study(readings, self.t + self.skipped)
                self.learning = False
        if not (found and is_sure):
            self._learnt, self._due = -_PAUSE if found else 0, self._first
        elif self._due < self._whole:
            self._due = min(2 * self._due, self._whole)
        else:
            self._sample, self._due = None, 0

    def _adopt(self, found: "dict[str, Any]") -> "dict[str, Any]":
        """Return whole settings. What was found is kept in pairs, as a saved state has it."""
        self._found: list[Any] = list(found.items())
        min_step, direction, missing = self._wishes
        return checked(dict(found, min_step=min_step, direction=direction, missing=missing))
