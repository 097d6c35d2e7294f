"""Online change detection in fixed memory, for MicroPython and CPython.

Each class loads on first use, so a board pays only for what it imports.
No call is safe in a hard interrupt: floats are allocated on the heap.
"""

import gc

__version__ = "0.1.0"

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ._app import App as App
    from ._calibrated import Calibrated as Calibrated
    from ._dyadic import Dyadic as Dyadic
    from ._exact import Exact as Exact
    from ._fixed_lag import FixedLag as FixedLag
    from ._flashed import flashed_app as flashed_app
    from ._self_calibrating import SelfCalibrating as SelfCalibrating
    from ._windowed import Windowed as Windowed

_MODULES = {
    "App": "_app",
    "Calibrated": "_calibrated",
    "Dyadic": "_dyadic",
    "Exact": "_exact",
    "FixedLag": "_fixed_lag",
    "SelfCalibrating": "_self_calibrating",
    "Windowed": "_windowed",
    "flashed_app": "_flashed",
}


def __getattr__(name: str) -> object:
    if name not in _MODULES:
        raise AttributeError(name)
    module = __import__(_MODULES[name], globals(), None, (name,), 1)
    gc.collect()  # so that what is built next fills the gaps that loading left in a small heap
    found = globals()[name] = getattr(module, name)
    return found
