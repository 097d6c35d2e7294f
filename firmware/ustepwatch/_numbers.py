"""Parameter checks and float storage."""

from array import array

# Readings are capped here, so that sums of them stay finite in single precision.
LARGEST = 1e30
INFINITY = float("inf")
MOST_READINGS = 1 << 22
MOST_TIME = 1 << 29  # in readings, for spans that take no memory: still a small int
FLOAT_CODE = "d" if float("1.000000001") > 1 else "f"


def floats(length: int) -> "array[float]":
    """Return an array of the port's own floats, with arbitrary contents."""
    # A range has a length, so the array is allocated once and needs no temporary copy.
    return array(FLOAT_CODE, range(length))


def between(name: str, value: float, low: float, high: float) -> float:
    try:
        if low < value < high and value is not True:
            return float(value)
    except TypeError:
        pass
    raise ValueError("%s must be a number above %g and below %g" % (name, low, high))


def whole(name: str, value: int, least: int, most: int = MOST_READINGS) -> int:
    try:
        if least <= value <= most and value == int(value) and value is not True:
            return int(value)
    except TypeError:
        pass
    raise ValueError("%s must be a whole number from %d to %d" % (name, least, most))
