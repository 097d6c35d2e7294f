"""Made-up sites, whose sensors share their weather."""

import numpy as np

from helpers import fitted, write_csv
from stepwatch.channel import Channel
from stepwatch.companions.asking import asked_for
from stepwatch.companions.replay import replay
from stepwatch.profile import ChannelProfile
from stepwatch.workflows.compare import compare
from stepwatch.workflows.detect import detect_all

PERIOD_S = 1800
DAY = 48
START_S = 1_735_689_600


def smooth(random, length, over):
    """Return noise of size 1 that takes `over` readings to change."""
    weights = np.exp(-np.arange(6 * over) / over)
    white = random.normal(0, 1, length + len(weights) - 1)
    return np.convolve(white, weights / np.linalg.norm(weights), "valid")


def probes(days, seed, names="ab", day=DAY):
    random, length = np.random.default_rng(seed), round(days * day)
    weather = 15 + 2 * np.sin(2 * np.pi * np.arange(length) / day) + 3 * smooth(random, length, day)
    return {name: weather + at + random.normal(0, 0.03, length) for at, name in enumerate(names)}


def panels(days, seed, day=DAY):
    random, length = np.random.default_rng(seed), days * day
    sun = np.maximum(-np.cos(2 * np.pi * np.arange(length) / day) + 0.2, 0)
    light = 300 * sun / (1 + np.exp(-1 - smooth(random, length, day // 4)))
    return {
        f"pv{at}": (light * random.normal(1 + at / 50, 0.02, length)).round() for at in (1, 2, 3, 4)
    }


def channels_of(columns, period_s=PERIOD_S, late_s=0):
    """All but the first are read `late_s` later."""
    return [
        Channel(name, values, 1 / period_s, times + late_s * bool(at), "utc")
        for at, (name, values) in enumerate(columns.items())
        for times in [START_S + period_s * np.arange(len(values), dtype=float)]
    ]


def write_log(path, columns, period_s=PERIOD_S):
    times = np.datetime64("2025-01-01T00:00") + np.timedelta64(period_s, "s") * np.arange(
        len(next(iter(columns.values())))
    )
    return write_csv(path, time=times, **{name: x.round(4) for name, x in columns.items()})


def fitted_site(channels, *against, false_alarms=1):
    """Return what `calibrate --against` would, less its trials."""
    keywords = {one.name: {"false_alarms": f"{false_alarms}/month"} for one in channels}
    compared = compare(channels, asked_for(against, list(keywords)), keywords)
    return [
        ChannelProfile(**vars(plain) | {"against": own.against})
        for one, own in zip(channels, compared.values(), strict=True)
        for plain in [fitted(one, false_alarms=f"{false_alarms / own.shares()}/month")]
    ]


def site_events(channels, profiles):
    by_name = {profile.name: profile for profile in profiles}
    plain = detect_all((one, by_name[one.name].detector()) for one in channels)
    pairs = [(one, by_name[one.name].against) for one in channels if by_name[one.name].against]
    return replay(pairs, plain).findings
