"""Seeded simulations of what the paper proves."""

import numpy as np
import pytest

from helpers import noise, stepped
from stepwatch import Dyadic, Exact, Windowed


@pytest.mark.slow
@pytest.mark.parametrize(
    "build",
    [
        lambda sigma: Dyadic(sigma, alpha=0.2),
        lambda sigma: Exact(sigma, alpha=0.2),
        lambda sigma: Windowed(sigma, 300, alpha=0.2),
        lambda sigma: Exact(sigma, alpha=0.2, lifetime=True),
    ],
)
def test_false_alarms_are_rarer_than_alpha(build):
    def share(sigma):
        return np.mean([bool(build(sigma).process(noise(300, seed))) for seed in range(100)])

    # Told a third of the true noise, the same detector fails, so this test can tell.
    assert share(1) < 0.2 < share(1 / 3)


@pytest.mark.slow
@pytest.mark.parametrize("detector", [Dyadic, Exact])
@pytest.mark.parametrize("arl", [2, 10])
def test_the_run_length_is_over_its_target(detector, arl):
    alarms = detector(1, arl=arl).process(noise(100_000))
    assert alarms and 100_000 / len(alarms) >= arl


@pytest.mark.slow
@pytest.mark.parametrize("detector", [Dyadic, Exact])
def test_delay_grows_as_sigma_squared_over_kappa_squared(detector):
    def delay(sigma, kappa):
        runs = (stepped(noise(9000, seed, sigma=sigma), (8000, kappa)) for seed in range(15))
        return np.mean([detector(sigma).process(run)[0].t - 8000 for run in runs])

    pairs = [(1, 4), (2, 4), (1, 1), (3, 2)]
    ratios = [sigma / kappa for sigma, kappa in pairs]
    power = np.polyfit(np.log(ratios), np.log([delay(*pair) for pair in pairs]), 1)[0]
    assert power == pytest.approx(2, abs=0.15)


@pytest.mark.parametrize("detector", [Dyadic, Exact])
@pytest.mark.parametrize("seed", range(5))
def test_several_changes_are_found_in_order(detector, seed):
    steps = [(1000, 2), (2000, -3), (3000, -1.5), (4000, 4)]
    alarms = detector(1, lifetime=True).process(stepped(noise(5000, seed), *steps))
    for alarm, (change, shift) in zip(alarms, steps, strict=True):
        assert 0 < alarm.t - change < 250 and alarm.shift * shift > 0
