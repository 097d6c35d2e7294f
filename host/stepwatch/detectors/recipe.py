"""A detector as data, so that the firmware and the mirror are built from the same thing."""

from dataclasses import dataclass
from typing import Any

from stepwatch.detectors.base import Detector
from stepwatch.detectors.dyadic import Dyadic
from stepwatch.detectors.exact import Exact
from stepwatch.detectors.fixed_lag import FixedLag
from stepwatch.detectors.windowed import Windowed
from stepwatch.errors import StepwatchError

_MIRRORS = {mirror.__name__: mirror for mirror in (Dyadic, Exact, FixedLag, Windowed)}


@dataclass(frozen=True)
class Recipe:
    name: str  # of the class, in both packages
    options: dict[str, Any]

    def mirror(self) -> Detector:
        try:
            return _MIRRORS[self.name](**self.options)
        except ValueError as error:
            raise StepwatchError(str(error)) from None
