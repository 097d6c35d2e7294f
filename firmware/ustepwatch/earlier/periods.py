"""How long a period is, and what margin its peaks need."""

from math import log

BAND_BLOCKS = 36  # a day
DAILY_HISTORY = 32  # of Dyadic, behind Daily


def period_readings(age: int, longest: int) -> int:
    """Periods start short, so that a board with little experience soon has more."""
    return min(longest, max(age // 3, longest // 24, 16))


def margin(arl: float, age: int, longest: int, follows_day: bool) -> float:
    """Return how far above a period's typical peak one comes once in `arl` readings.

    Peaks have about Gumbel's distribution, which is narrower once Daily has evened out the hours.
    Both widths were measured on rooms and weather.
    """
    arl /= min(max(age / 3, 16), longest)  # now in periods
    return 1 + (0.33 if follows_day else 0.55) * log(arl) if arl > 1 else 1


def octaves_learnt(measured: int, longest: int) -> int:
    """Sums are learnt up to an eighth of a day."""
    octaves = 1
    while octaves < measured and 8 << octaves <= longest:
        octaves += 1
    return octaves
