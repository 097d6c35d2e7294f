"""Let the application use a detector that is none of ours."""

from ...detectors.detector import Detector

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class _Defaults(Detector):
    """It tells no faults and no levels, as the paper's detectors do, and has nothing to save."""

    def __init__(self) -> None:
        pass

    def reset(self) -> None:
        pass

    def state(self, keep: "Any") -> None:
        pass


class OwnDetector:
    def __init__(self, given: "Any") -> None:
        self._given, self._defaults = given, _Defaults()

    def __getattr__(self, name: str) -> "Any":
        return getattr(self._given if hasattr(self._given, name) else self._defaults, name)
