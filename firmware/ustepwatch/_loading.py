"""Keep room in the heap for setup/, which is loaded only while it is needed."""

import gc
import sys

_SETUP = "ustepwatch.setup"  # on a flashed board, the names of its modules begin so too
_RESERVE_WORDS = 12_000  # of the heap, which take a change of setup
# Whatever the reserve, garbage may take one part in so many of what is free.
_WHILE_BUILDING = 16
_WHILE_RUNNING = 4


def unload_setup() -> None:
    """Forget the modules of setup/. One that is still in use goes when its last user does."""
    if sys.implementation.name not in ("micropython", "circuitpython"):
        return  # a computer has room, and may have other threads in them
    for name in list(sys.modules):
        if name.startswith(_SETUP):
            del sys.modules[name]
            setattr(sys.modules["ustepwatch"], name.split(".")[1], None)
    gc.collect()


def keep_heap_whole(is_building: bool) -> None:
    """Collect early. What is allocated then fills the gaps low in the heap, and its top stays free.

    Otherwise the floats that detectors keep come to lie all over it, and no larger thing fits.
    """
    if hasattr(gc, "threshold"):
        gc.collect()
        free = gc.mem_free()
        spare = max(free - _RESERVE_WORDS * word_bytes(), free // _WHILE_RUNNING)
        gc.threshold(free // _WHILE_BUILDING if is_building else spare)


def word_bytes() -> int:
    return 8 if sys.maxsize >> 31 else 4
