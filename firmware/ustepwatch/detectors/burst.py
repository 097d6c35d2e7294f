"""Dyadic's screen as machine code, for arrays of 16-bit readings. It needs the viper emitter.

It only passes over readings that the screen in screened.py would pass too, and leaves every other
one to `update`. So it decides no alarm. It counts in 256ths, and rounds each number against itself.

Nothing overflows 32 bits: a reading moves a sum by under 2**25, and the loop stops at the first
one that leaves its bounds, which are at most 2**29.
"""

from array import array

from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    import micropython

    ptr16 = Any
    ptr32 = Any

_MOST = const(1000000)  # under 2**28 in 256ths
# The loop's numbers. None is negative, since a 64-bit port would read it back as positive.
_RISE = const(0)
_FALL = const(1)
_PLACE = const(2)  # of the block's sum, above the low side of the corridor
_WIDTH = const(3)
_REACH = const(4)
_SLOPE = const(5)
_ORIGIN = const(6)
_FLIP = const(7)  # the sign bit of signed readings, which makes them unsigned


@micropython.viper
def _screen(numbers: ptr32, readings: ptr16, left: int, at: int) -> int:
    """Take up to `left` readings from index `at`. Return how many are left.

    MicroPython 1.26 and 1.27 overwrite an index that is one of the first three locals, so `at` is
    the fourth. The loop counts down apart from it, and so ends whatever becomes of an index.
    """
    while left > 0:
        x = ((readings[at] ^ numbers[_FLIP]) << 8) - numbers[_ORIGIN]
        rise = numbers[_RISE] + x - numbers[_SLOPE]
        fall = numbers[_FALL] - x - numbers[_SLOPE]
        x += numbers[_PLACE]
        if rise >= numbers[_REACH] or fall >= numbers[_REACH] or x <= 0 or x >= numbers[_WIDTH]:
            break
        numbers[_RISE] = rise if rise > 0 else 0
        numbers[_FALL] = fall if fall > 0 else 0
        numbers[_PLACE] = x
        at += 1
        left -= 1
    return left


def is_sound() -> bool:
    """Try the machine code on signed readings, until the second 999 leaves the corridor."""
    readings = array("h", (999, 7, 3, -2, -9, 999, 0))
    numbers = array("i", (0, 0, 5000, 9000, 4000, 100, 0x8000 << 8, 0x8000))
    left = _screen(numbers, readings, 6, 1)
    return (left, numbers[_RISE], numbers[_FALL], numbers[_PLACE]) == (2, 0, 2616, 4744)


def update_many(detector: "Any", readings: "array[int]", at: int) -> int:
    numbers = array("i", range(8))
    numbers[_FLIP] = 0x8000 if "h" in str(readings[:0]) else 0
    end = len(readings)
    while at < end:
        start, slope = at, None
        while 0 <= at < end and detector._low < detector._sum < detector._high:
            if detector._index == detector._block:
                detector._end_block()
                continue
            if slope is not detector._slope:  # which is set anew whenever the line or origin is
                slope = detector._slope
                if not _load_line(detector, numbers):
                    break
            at += _pass_block(detector, numbers, readings, at, end)
            if detector._index < detector._block:
                break
        _fill_sums(detector, readings, max(start, at - detector._block), at)
        if at < end and detector.update(readings[at]):
            return at
        at += 1
    return -1


def _load_line(detector: "Any", numbers: "array[int]") -> bool:
    origin = 256 * detector._origin
    if not (0 <= origin + (numbers[_FLIP] << 8) < 1 << 24 and 0.01 < detector._slope < 1e5):
        return False
    numbers[_ORIGIN] = int(origin) + (numbers[_FLIP] << 8)
    numbers[_SLOPE] = int(256 * detector._slope) - 1  # for the origin's rounding
    numbers[_REACH] = int(256 * max(0, min(detector._reach, _MOST)))
    return True


def _pass_block(detector: "Any", numbers: "Any", readings: "Any", at: int, end: int) -> int:
    """Take readings up to the end of the block or the first doubt. Return how many."""
    rise, fall, total = detector._rise, detector._fall, detector._sum
    count = detector._block - detector._index
    count = count if count < end - at else end - at
    below, above = total - detector._low, detector._high - total
    # Each reading may move the place by 1 more than is counted, as the origin is rounded.
    place = int(256 * (below if below < _MOST else _MOST)) - count
    width = int(256 * (above if above < _MOST else _MOST)) - count + place
    if not (0 < place < width and rise < _MOST > fall):
        return 0
    numbers[_RISE] = int(256 * rise) + 1 if rise else 0
    numbers[_FALL] = int(256 * fall) + 1 if fall else 0
    numbers[_PLACE], numbers[_WIDTH] = place, width
    count -= _screen(numbers, readings, count, at)
    rise, fall = numbers[_RISE], numbers[_FALL]
    detector._rise, detector._fall = rise and rise / 256, fall and fall / 256
    rounding = 256 * detector._origin - (numbers[_ORIGIN] - (numbers[_FLIP] << 8))
    detector._sum = total + (numbers[_PLACE] - place - count * rounding) / 256
    detector._index += count
    detector.t += count
    return count


def _fill_sums(detector: "Any", readings: "array[int]", start: int, at: int) -> None:
    """Write the partial sums that were passed over. Only the last block's worth is ever read."""
    detector._apply_step()
    sums, index, total, origin = detector._sums, detector._index, detector._sum, detector._origin
    while at > start:
        at -= 1
        if not index:
            total = detector._spans[0]
        index -= 1
        sums[index] = total = total - (readings[at] - origin)
