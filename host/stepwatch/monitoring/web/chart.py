"""The geometry of a history's chart, in hundredths of its width and height.

The page draws it as SVG, so that it fits any screen, and its marks are plain links.
"""

from collections.abc import Iterator
from datetime import datetime

import numpy as np
from dateutil.tz import tzlocal
from matplotlib.dates import num2date
from matplotlib.ticker import MaxNLocator

from stepwatch.arrays import Floats
from stepwatch.database.series import Series
from stepwatch.on_off import state_word
from stepwatch.pictures.readings import date_ticks
from stepwatch.text import levels

_TOP_SCORE = 1.25
_MARGIN = 0.06  # of the readings' range, above and below
_MOST_TICKS = 5  # that fit a phone


class Chart:
    def __init__(self, series: Series, start: float, stop: float, unit: str) -> None:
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
        ticks = np.array([0.0, 1.0]) if state_word(1, unit) else ticks
        if len(ticks := ticks[(low <= ticks) & (ticks <= high)]):
            labels = zip(ticks, height(ticks).round(2), levels(*ticks), strict=True)
            self.levels = [(at, state_word(tick, unit) or words) for tick, at, words in labels]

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
    locator, formatter = date_ticks(_MOST_TICKS)
    days = locator.tick_values(*(datetime.fromtimestamp(end, tzlocal()) for end in (start, stop)))
    ticks = zip(
        (num2date(day).timestamp() for day in days), formatter.format_ticks(days), strict=True
    )
    return [(moment, label) for moment, label in ticks if start <= moment <= stop]


def _score_height(scores: Floats) -> Floats:
    return 100 * (1 - np.minimum(scores, _TOP_SCORE) / _TOP_SCORE)


def _pairs(across: Floats, heights: Floats) -> str:
    return " ".join(f"{x:.2f},{y:.1f}" for x, y in zip(across, heights, strict=True))
