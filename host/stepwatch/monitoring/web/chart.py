"""The geometry of a history's chart, in hundredths of its width and height.

The page draws it as SVG, so that it fits any screen, and its marks are plain links.
"""

from collections.abc import Iterator
from datetime import datetime

import numpy as np
from dateutil.rrule import MINUTELY, SECONDLY
from dateutil.tz import tzlocal
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, num2date
from matplotlib.ticker import MaxNLocator

from stepwatch.arrays import Floats
from stepwatch.database.series import Series
from stepwatch.text import levels

_TOP_SCORE = 1.25
_MARGIN = 0.06  # of the readings' range, above and below
_MOST_TICKS = 5  # that fit a phone
_DATE_FORMATS = ["%Y", "%b", "%b %d", "%H:%M", "%H:%M", "%H:%M:%S"]  # for ticks of years to seconds
_FIRST_FORMATS = ["", "%Y", "%b %d", "%b %d", "%H:%M", "%H:%M:%S"]  # at a larger unit's start
_LEAST_TICKED_S = 2.5


class Chart:
    def __init__(self, series: Series, start: float, stop: float) -> None:
        self.start, self.stop = start, stop
        outline, scores = series.outline(start, stop), series.scores().outline(start, stop)
        self.has_hours = outline.has_hours
        self.line = self.band = ""
        self.levels: list[tuple[float, str]] = []
        self.scores = self._line(scores.times, _score_height(scores.highs))
        self.alarm_score = float(_score_height(np.array(1.0)))
        if not len(outline.times):
            return
        low, high = np.nanmin(outline.lows), np.nanmax(outline.highs)
        margin = _MARGIN * (high - low or abs(high) or 1)
        low, high = low - margin, high + margin

        def height(values: Floats) -> Floats:
            return 100 * (high - values) / (high - low)

        self.line = self._line(outline.times, height(outline.means))
        self.band = "".join(
            f"M{_pairs(x, highs)} {_pairs(x[::-1], lows[::-1])}Z"
            for x, lows, highs in self._stretches(
                outline.times, height(outline.lows), height(outline.highs)
            )
        )
        ticks = np.array(MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(low, high))
        if len(ticks := ticks[(low <= ticks) & (ticks <= high)]):
            self.levels = list(zip(height(ticks).round(2), levels(*ticks), strict=True))

    def across(self, moment: float) -> str:
        return f"{100 * (moment - self.start) / (self.stop - self.start):.2f}%"

    def _line(self, times: Floats, heights: Floats) -> str:
        """With "h0", a lone reading shows as a dot."""
        return "".join(f"M{_pairs(x, y)}h0" for x, y in self._stretches(times, heights))

    def _stretches(self, times: Floats, *heights: Floats) -> Iterator[Floats]:
        points = np.stack([100 * (times - self.start) / (self.stop - self.start), *heights])
        for part in np.split(points, np.flatnonzero(np.isnan(heights[0])), axis=1):
            if (part := part[:, ~np.isnan(part[1])]).size:
                yield part


def time_ticks(start: float, stop: float) -> list[tuple[float, str]]:
    """Return round moments in the monitor's time zone, with their labels."""
    zone = tzlocal()
    if stop - start < _LEAST_TICKED_S:
        seconds = range(int(start) + 1, int(stop) + 1)
        return [(at, f"{datetime.fromtimestamp(at):%H:%M:%S}") for at in seconds]
    locator = AutoDateLocator(zone, minticks=2, maxticks=_MOST_TICKS)
    locator.intervald |= {unit: [1, 2, 5, 10, 15, 30] for unit in (MINUTELY, SECONDLY)}
    days = locator.tick_values(*(datetime.fromtimestamp(end, zone) for end in (start, stop)))
    formatter = ConciseDateFormatter(locator, zone, _DATE_FORMATS, zero_formats=_FIRST_FORMATS)
    ticks = zip(
        (num2date(day).timestamp() for day in days), formatter.format_ticks(days), strict=True
    )
    return [(moment, label) for moment, label in ticks if start <= moment <= stop]


def _score_height(scores: Floats) -> Floats:
    return 100 * (1 - np.minimum(scores, _TOP_SCORE) / _TOP_SCORE)


def _pairs(across: Floats, heights: Floats) -> str:
    return " ".join(f"{x:.2f},{y:.1f}" for x, y in zip(across, heights, strict=True))
