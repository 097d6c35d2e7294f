"""A replaced detector stays on for a while, since its heirs do not know the level before them."""

from ..app.watch import Watch

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..app.board import Board

_BLIND = 16  # readings or blocks, after which a new detector has a level to compare with
_STAY = 1024  # readings or blocks, by when a step that began in that time has shown


class Handover(Watch):
    """Raises only those of its detector's alarms that the heirs cannot see."""

    is_leaving = True

    def __init__(
        self, leaving: Watch, heirs: "list[tuple[Any, dict[str, Any]]]", board: "Board"
    ) -> None:
        Watch.__init__(self, leaving.detector, leaving.key)
        self.ending, self.resumed_t = leaving.ending, leaving.resumed_t
        self._heirs, self._board = [heir for heir, _ in heirs], board
        block = max(settings.get("block", 1) for _, settings in heirs)
        hold = max(settings.get("hold_readings", 0) for _, settings in heirs)
        self._blind = _BLIND * block
        self._blind_until = self.detector.t + self._blind
        self._stay = (_STAY + hold) * block
        if self.detector.shift:
            self._brief_heirs()

    def update(self, x: float) -> bool:
        """The heirs have had this reading already."""
        detector, heirs = self.detector, self._heirs
        if heirs[0].learning:
            self._blind_until = detector.t + self._blind
        if not detector.update(x) or detector.change > self._blind_until:
            return False
        if any(heir.shift for heir in heirs):  # one of them has told it
            return False
        if not self._is_sound():
            return False
        if not heirs[0].learning:  # so that none tells it again
            for heir in heirs:
                heir.reset()
                self._board.tell_time(heir)
            self._brief_heirs()
        return True

    def called_off(self) -> Watch:
        """Return its detector's watch as it was, for a setup that has come back."""
        watch = Watch(self.detector, self.key)
        watch.ending, watch.resumed_t = self.ending, self.resumed_t
        return watch

    def goes_on(self) -> bool:
        """Take it off its channel once its time is up."""
        for channel in self._board.channels:
            if self in channel.watches:
                if self.detector.t < self._blind_until + self._stay:
                    return True
                channel.watches.remove(self)
        return False

    def _is_sound(self) -> bool:
        return True

    def _brief_heirs(self) -> None:
        for heir in self._heirs:
            heir.note_told(self.detector)
