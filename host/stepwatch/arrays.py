"""Array types, and the one place where callers' readings become an array."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stepwatch.errors import StepwatchError

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]

LARGEST_MEASURED = 1e20  # so that sums of squares cannot overflow


def as_readings(readings: ArrayLike) -> Floats:
    """Return a list, array or pandas Series as floats, with NaN where a reading is missing."""
    try:
        if hasattr(readings, "to_numpy") and hasattr(readings, "isna"):
            readings = readings.to_numpy(dtype=np.float64, na_value=np.nan)
        if isinstance(readings, np.ma.MaskedArray):
            readings = np.where(np.ma.getmaskarray(readings), np.nan, readings.data)
        values = np.asarray(readings, dtype=np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise StepwatchError(f"readings must be a list or array of numbers: {error}") from None
    if values.ndim != 1:
        raise StepwatchError(
            f"readings must be one channel, as a flat list or array; got the shape {values.shape}"
        )
    return values


def known(readings: Floats, largest: float = LARGEST_MEASURED) -> tuple[Ints, Floats]:
    """Return the places of the readings that are not missing, and their values."""
    places = np.flatnonzero(np.isfinite(readings))
    return places, readings[places].clip(-largest, largest)


def is_code(readings: Floats, codes: Iterable[float]) -> Mask:
    """Mark a sensor's codes, also as single precision prints them: -127 may be -126.999998."""
    marks = np.zeros(len(readings), dtype=bool)
    for code in filter(np.isfinite, codes):
        slack = min(3e-7 * abs(code), 0.25)
        marks |= (code - slack <= readings) & (readings <= code + slack)
    return marks
