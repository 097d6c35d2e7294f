"""Feeds `detector` a reading a line, in hex, up to an empty line. Prints as replay.py does.

The loop is no function, since the micro:bit's stack has no room for one more call.
"""

import gc

from ustruct import unpack

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ustepwatch import Dyadic

    SIGMA = 1


def read() -> "float | None":
    line = input("?")
    return unpack(">f", bytes(int(line[i : i + 2], 16) for i in (0, 2, 4, 6)))[0] if line else None


def tell(score: float) -> None:
    if score > 1:
        print("alarm", detector.t, detector.change, detector.shift, score)
    else:
        print("score", detector.t, score)


room = bytearray(640)  # set aside, since compiling leaves the heap in pieces
del room
gc.collect()
detector = Dyadic(SIGMA)
x = read()
while x is not None:
    if detector.update(x) or not detector.t % 50:
        tell(detector.score())
    x = read()
print("end", detector.t, detector.skipped)
