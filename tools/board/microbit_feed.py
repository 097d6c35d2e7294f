"""Feeds `detector` a reading a line, in hex, up to an empty line. Prints as replay.py does.

It is no function, since the micro:bit's stack has no room for one more call.
"""

from ustruct import unpack

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ustepwatch import Dyadic

    detector = Dyadic(1)

line = input("?")
while line:
    if detector.update(unpack(">f", bytes(int(line[i : i + 2], 16) for i in (0, 2, 4, 6)))[0]):
        print("alarm", detector.t, detector.change, detector.shift, detector.score())
    elif detector.t % 50 == 0:
        print("score", detector.t, detector.score())
    line = input("?")
print("end", detector.t, detector.skipped)
