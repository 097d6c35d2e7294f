"""A detector as data, so that the firmware and the mirror are built from the same thing."""

import inspect
import json
from dataclasses import dataclass
from typing import Any

from stepwatch.channel import Channel
from stepwatch.detectors.dyadic import Dyadic
from stepwatch.detectors.exact import Exact
from stepwatch.detectors.fixed_lag import FixedLag
from stepwatch.detectors.mirror import Mirror
from stepwatch.detectors.windowed import Windowed
from stepwatch.errors import StepwatchError
from stepwatch.stages.calibrated import Calibrated
from stepwatch.stages.limit import Limit
from ustepwatch.setup.profiles import class_for

_MIRRORS: dict[str, type[Mirror]] = {
    mirror.__name__: mirror for mirror in (Calibrated, Dyadic, Exact, FixedLag, Limit, Windowed)
}


@dataclass(frozen=True)
class Recipe:
    name: str  # of the class, in both packages
    options: dict[str, Any]

    @classmethod
    def of(cls, mirror: Mirror) -> "Recipe":
        arguments, options = mirror._arguments
        names = list(inspect.signature(type(mirror).__init__).parameters)[1:]
        options = dict(zip(names, arguments, strict=False)) | options
        # Plain literals only: the options become source code for the firmware.
        plain = json.loads(json.dumps(options, default=lambda number: number.tolist()))
        return cls(type(mirror).__name__, plain)

    @classmethod
    def for_settings(cls, settings: dict[str, Any]) -> "Recipe":
        return cls(class_for(settings), settings)

    def told_the_time(self, channel: Channel) -> "Recipe":
        """Return it as it is on a board that knows when the channel's readings begin."""
        if not self.options.get("hours_are_utc") or (start_s := channel.start_s()) is None:
            return self
        return Recipe(self.name, self.options | {"start_s": start_s, "start_is_known": True})

    def mirror(self) -> Mirror:
        try:
            return _MIRRORS[self.name](**self.options)
        except ValueError as error:
            raise StepwatchError(str(error)) from None
