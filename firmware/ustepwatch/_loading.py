"""Keep room in the heap for setup/, which is loaded only while it is needed."""

import gc
import sys

_SETUP = "ustepwatch.setup"  # on a flashed board, the names of its modules begin so too
_RESERVE_WORDS = 12_000  # of the heap, which take a change of setup
# Whatever the reserve, garbage may take one part in so many of what is free.
_WHILE_BUILDING = 16
_WHILE_RUNNING = 2
_is_building = False


def begin_building() -> None:
    """Collect often, so that what is built lies close together, low in the heap."""
    global _is_building
    if hasattr(gc, "threshold"):
        _is_building = True
        gc.collect()
        gc.threshold(gc.mem_free() // _WHILE_BUILDING)


def end_building() -> None:
    """Go on collecting early, so that the top of the heap stays free.

    Otherwise the floats that detectors keep come to lie all over it, and no larger thing fits.
    """
    global _is_building
    _is_building = False
    unload_setup()
    if hasattr(gc, "threshold"):
        gc.threshold(max(_spare_bytes(), gc.mem_free() // _WHILE_RUNNING))


def unload_setup() -> None:
    """Forget the modules of setup/. One that is still in use goes when its last user does."""
    if sys.implementation.name not in ("micropython", "circuitpython"):
        return  # a computer has room, and may have other threads in them
    if _is_building and _spare_bytes() > 0:
        return  # loading them again for the next detector would take long
    for name in list(sys.modules):
        if name.startswith(_SETUP):
            del sys.modules[name]
            setattr(sys.modules["ustepwatch"], name.split(".")[1], None)
    gc.collect()


def _spare_bytes() -> int:
    return gc.mem_free() - _RESERVE_WORDS * word_bytes()


def word_bytes() -> int:
    return 8 if sys.maxsize >> 31 else 4
