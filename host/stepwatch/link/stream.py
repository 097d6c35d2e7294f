"""A board's readings, as it streams them."""

from base64 import b64decode

import numpy as np

from stepwatch.arrays import Floats
from stepwatch.link.frames import Frame
from stepwatch.link.status import BoardStatus

SAMPLE_NUMBERS = 1 << 29  # at which the board's count wraps
_SPARE_BYTES_A_SECOND = 5760  # half of the line's, so that events never wait for readings


def can_spare_stream(status: BoardStatus) -> bool:
    """Tell whether a board can stream every reading while it watches."""
    channels, rate_hz = status.channel_count, status.rate_hz or 0
    # Packed, a reading takes under 3.5 bytes with its share of a line.
    bytes_a_second = 3.5 * channels * rate_hz if status.block else (60 + 12 * channels) * rate_hz
    return bytes_a_second <= _SPARE_BYTES_A_SECOND


def samples(frame: Frame) -> Floats:
    """Return a frame's readings: a row a sample, and a column a channel in order of name.

    The last row has the frame's sequence number and uptime. Other frames give no rows.
    """
    try:
        if "packed" in frame.fields:
            readings = np.frombuffer(b64decode(frame.fields["packed"]), "<u2")
            return readings.reshape(-1, frame.count("columns")).astype(float)
        row = [float(text) for text in frame.fields["values"].split(",")]
    except (KeyError, ValueError):
        return np.empty((0, 0))
    return np.array([row])
