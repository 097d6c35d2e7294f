"""A change that one stage hands to the next. There is only one, so an alarm allocates nothing."""

FOLLOWED_LAGS = 16  # times its lag, for which a change may be going on, and be found again


def is_move(kind: str) -> bool:
    """Tell a change of level from a cycle's or a stay, which go to no new level."""
    return kind == "level" or kind == "range"


class Change:
    def __init__(self) -> None:
        self.kind = ""  # while there is none
        self.mean: float | None = None  # of the ladder's block, if that ends at this reading
        self.lag = 0
        self.before = self.shift = 0

    def offer(self, kind: str, lag: int, before: float, shift: float) -> None:
        """Of those that come with one reading, the first counts."""
        if not self.kind:
            self.kind = kind
            self.lag = lag
            self.before = before
            self.shift = shift
