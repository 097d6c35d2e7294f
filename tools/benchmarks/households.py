"""Made-up water and gas meters. No two households have the same habits."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from stepwatch.arrays import Floats

DAY = 1440  # all times are in minutes


class Use(NamedTuple):
    start: float
    minutes: float
    litres_a_minute: float


def water(rng: Generator, days: int) -> Iterator[Use]:
    people, has_garden = int(rng.integers(1, 7)), rng.random() < 0.3
    wakes, works = rng.normal(400, 50, people), rng.random(people) < 0.6
    night_visits, shower_minutes = rng.uniform(0, 0.8), rng.uniform(5, 12)
    for day in range(days):
        if rng.random() < 0.04:  # nobody is in
            continue
        is_weekend = day % 7 > 4
        guests = rng.integers(0, people, 3) if rng.random() < 0.04 else ()
        for person in (*range(people), *guests):
            up = day * DAY + wakes[person] + 90 * is_weekend + rng.normal(0, 20)
            bed = up + rng.normal(980, 45)
            times = np.r_[up + rng.exponential(35, 4), bed - rng.exponential(25, 2)]
            others = rng.uniform(up, bed, rng.poisson(14))
            is_out = works[person] and not is_weekend
            others = others[~(is_out & (others > up + 90) & (others < up + 660))]
            for at in (*times, *others, *rng.uniform(bed, up + DAY, rng.poisson(night_visits))):
                is_flush = rng.random() < 0.35
                yield Use(at, 1, 6) if is_flush else Use(at, rng.lognormal(-1, 0.9), 4)
            if rng.random() < 0.75:
                at = up + rng.exponential(30) if rng.random() < 0.7 else bed - rng.exponential(90)
                yield Use(at, shower_minutes * rng.lognormal(0, 0.35), 9)
        for _ in range(rng.poisson(0.25 * people * (1 + is_weekend))):  # a machine fills four times
            at = day * DAY + rng.uniform(480, 1380)
            yield from (Use(at + fill * rng.uniform(18, 25), 1.5, 8) for fill in range(4))
        if has_garden and rng.random() < 0.15:
            yield Use(day * DAY + rng.normal(1140, 60), rng.lognormal(3.1, 0.5), 12)


def gas(rng: Generator, days: int) -> Iterator[Use]:
    """A boiler that burns for more of each cycle in cold weather, a cooker, and hot water."""
    cycle, usual_share, cold = rng.uniform(15, 50), rng.uniform(0.15, 0.55), 0.0
    periods = [(360, 1350)] if rng.random() < 0.5 else [(360, 510), (990, 1350)]
    for day in range(days):
        cold = 0.8 * cold + rng.normal(0, 0.18)
        share = min(0.95, usual_share * np.exp(cold))
        for on, off in periods:
            warm_up = 100 * share * rng.lognormal(0, 0.2)
            yield Use(day * DAY + on, warm_up, 30)
            for at in np.arange(on + warm_up + cycle * (1 - share), off, cycle):
                yield Use(day * DAY + at, cycle * share * rng.lognormal(0, 0.1), 18)
        yield Use(day * DAY + rng.normal(1100, 40), rng.lognormal(3.3, 0.5), 3)
        for at in rng.uniform(380, 1400, rng.poisson(6)):
            yield Use(day * DAY + at, rng.lognormal(0.8, 0.9), 40)


def litres(uses: Iterator[Use], minutes: Floats) -> Floats:
    """Return how much has flowed by each of these times."""
    starts, lengths, flows = np.array(list(uses)).T
    edges = np.r_[starts, starts + lengths]
    order = edges.argsort()
    flowing = np.r_[flows, -flows][order].cumsum()[:-1]
    return np.interp(minutes, edges[order], np.r_[0, (flowing * np.diff(edges[order])).cumsum()])


def metered(litres: Floats, pulse: float) -> Floats:
    """Return a total in cubic metres, which moves in whole pulses."""
    return 412 + np.floor(litres / pulse + 0.123) * pulse / 1000
