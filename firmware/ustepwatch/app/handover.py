"""A replaced detector stays on for a while, since its heirs do not know the level before them."""

from .known import known_channel

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .link import Link

_BLIND = 16  # readings or blocks, after which a new detector has a level to compare with
_STAY = 1024  # readings or blocks, by when a step that began in that time has shown


class Handover:
    """Stands in for `leaving`, and raises only those of its alarms that the heirs cannot see.

    It is also the errand that takes it off its channel again.
    """

    def __init__(
        self, leaving: "Any", heirs: "list[tuple[Any, dict[str, Any]]]", link: "Link", name: str
    ) -> None:
        self.leaving = leaving
        self._heirs = [heir for heir, _ in heirs]
        self._link, self._name = link, name
        block = max(settings.get("block", 1) for _, settings in heirs)
        hold = max(settings.get("hold_readings", 0) for _, settings in heirs)
        self._blind = _BLIND * block
        self._blind_until = leaving.t + self._blind
        self._stay = (_STAY + hold) * block
        if leaving.shift:
            self._brief_heirs()

    def __getattr__(self, name: str) -> "Any":
        if name == "state":  # after a reset there are only the heirs
            raise AttributeError(name)
        return getattr(self.leaving, name)

    def update(self, x: float) -> bool:
        """The heirs have had this reading already."""
        leaving, heirs = self.leaving, self._heirs
        is_learning = getattr(heirs[0], "learning", False)
        if is_learning:
            self._blind_until = leaving.t + self._blind
        if not leaving.update(x) or leaving.change > self._blind_until:
            return False
        if any(heir.shift for heir in heirs):  # one of them has told it
            return False
        if not is_learning:  # so that none tells it again
            for heir in heirs:
                heir.reset()
            self._brief_heirs()
            self._link.tell_time(heirs)
        return True

    def _brief_heirs(self) -> None:
        for heir in self._heirs:
            heir.note_told(self.leaving)

    def score(self) -> float:
        return 0

    def beat(self) -> bool:
        channel = known_channel(self._link, self._name)
        if self not in channel.detectors:
            return False
        if self.leaving.t < self._blind_until + self._stay:
            return True
        number = channel.detectors.index(self)
        del channel.detectors[number], channel.endings[number]
        return False
