"""Online change detection for sensor boards: the host's side.

The names in `__all__` are the public interface; every submodule is internal. They load on first
use, so that the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from ustepwatch import __version__ as __version__

if TYPE_CHECKING:
    from stepwatch.detectors.base import Alarm
    from stepwatch.detectors.dyadic import Dyadic
    from stepwatch.detectors.exact import Exact
    from stepwatch.detectors.fixed_lag import FixedLag
    from stepwatch.detectors.windowed import Windowed
    from stepwatch.errors import StepwatchError

__all__ = ["Alarm", "Dyadic", "Exact", "FixedLag", "StepwatchError", "Windowed"]

_MODULES = {
    "Alarm": "detectors.base",
    "Dyadic": "detectors.dyadic",
    "Exact": "detectors.exact",
    "FixedLag": "detectors.fixed_lag",
    "StepwatchError": "errors",
    "Windowed": "detectors.windowed",
}

if not TYPE_CHECKING:  # hidden, so that type checkers still catch a misspelt name

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module 'stepwatch' has no attribute {name!r}")
        return getattr(import_module(f"stepwatch.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
