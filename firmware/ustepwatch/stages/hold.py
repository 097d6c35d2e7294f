"""A new level counts once it has lasted."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    Change = tuple[str, int, float, float]  # kind, lag, level before and shift


class Hold:
    def __init__(self, readings: int) -> None:
        self._readings = readings

    def reset(self) -> None:
        self._kind = ""  # of the change that waits, if one does
        self._start = self._memory = 0
        self._before = self._shift = self._recent = 0.0

    def state(self, keep: "Any") -> None:
        self._kind, self._start, self._memory = keep(self._kind, self._start, self._memory)
        self._before, self._shift, self._recent = keep(self._before, self._shift, self._recent)

    def take(self, x: float, t: int, change: "Change | None") -> "Change | None":
        if change and change[0] == "cycle":  # which has lasted already
            return change
        if change:
            self._offer(t, *change)
        elif self._kind:
            self._recent += (x - self._recent) / self._memory
        if not self._kind or t - self._start < self._readings:
            return None
        kind, self._kind = self._kind, ""
        shift = self._recent - self._before
        # It may have gone back too gently for an alarm.
        return (kind, t - self._start, self._before, shift) if shift / self._shift > 0.5 else None

    def _offer(self, t: int, kind: str, lag: int, before: float, shift: float) -> None:
        self._recent = before + shift
        self._memory = max(lag, self._readings // 8)
        if not self._kind:
            self._kind, self._start, self._before, self._shift = kind, t - lag, before, shift
            return
        share = (self._recent - self._before) / self._shift
        if abs(share) < 0.5:  # it is back
            self._kind = ""
            return
        if share < 0:  # it has crossed to the other side, where it must last anew
            self._start = t - lag
        self._shift *= share
