"""Array types, and the one place where callers' readings become an array."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stepwatch.errors import StepwatchError

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]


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
