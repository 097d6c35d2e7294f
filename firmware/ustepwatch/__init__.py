"""Online change detection in fixed memory, for MicroPython and CPython.

Each class loads on first use, so a board pays only for what it imports.
No call is safe in a hard interrupt: floats are allocated on the heap.
"""

import gc

__version__ = "0.4.0"

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ._app import App as App
    from ._calibrated import Calibrated as Calibrated
    from ._flashed import flashed_app as flashed_app
    from ._limit import Limit as Limit
    from ._self_calibrating import SelfCalibrating as SelfCalibrating
    from ._state import save as save
    from .detectors.dyadic import Dyadic as Dyadic
    from .detectors.exact import Exact as Exact
    from .detectors.fixed_lag import FixedLag as FixedLag
    from .detectors.windowed import Windowed as Windowed
    from .setup.restore import restore as restore

_MODULES = {
    "App": "_app",
    "Calibrated": "_calibrated",
    "Dyadic": "detectors.dyadic",
    "Exact": "detectors.exact",
    "FixedLag": "detectors.fixed_lag",
    "Limit": "_limit",
    "SelfCalibrating": "_self_calibrating",
    "Windowed": "detectors.windowed",
    "flashed_app": "_flashed",
    "restore": "setup.restore",
    "save": "_state",
}


def __getattr__(name: str) -> object:
    if name not in _MODULES:
        raise AttributeError(name)
    try:
        module = __import__(_MODULES[name], globals(), None, (name,), 1)
    except ImportError as error:
        raise ImportError("%s: %s needs all of package.json" % (error, name))
    gc.collect()  # so that what is built next fills the gaps that loading left in a small heap
    found = globals()[name] = getattr(module, name)
    return found
