"""Does a calibrated detector deliver the false-alarm rate asked for, and how quick is it?"""

import time
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from benchmarks.signals import FURTHER, SENSORS, Sensor, gaussian, spiky, step
from stepwatch.arrays import Floats
from stepwatch.calibration.fit import fit
from stepwatch.calibration.target import choose_target, per_period
from stepwatch.calibration.threshold import pilot_arl
from stepwatch.stages.calibrated import Calibrated
from stepwatch.text import table

RECORDINGS = 10


def profiles(sensor: Sensor, arl: float, length: int = 20_000) -> list[dict[str, Any]]:
    recordings = (
        sensor(np.random.default_rng(seed), np.zeros(length)) for seed in range(RECORDINGS)
    )
    return [fit(recording, arl, {}).settings for recording in recordings]


def delay(alarm_times: Iterable[int], before: int, after: int) -> int:
    """Return the readings from the step to the first alarm after it; a miss counts as `after`."""
    return next((t - before for t in alarm_times if t > before), after)


def mean_delay(
    settings: dict[str, Any], sensor: Sensor, shift: float, runs: int, seed: int
) -> float:
    rng = np.random.default_rng([seed, 1])
    streams = (sensor(rng, step(5000, 5000, shift)) for _ in range(runs))

    def alarm_times(stream: Floats) -> Iterator[int]:
        detector = Calibrated(**settings)
        for part in np.split(stream, [5200]):  # the rest is seldom needed
            yield from (alarm.t for alarm in detector.process(part))

    return float(np.mean([delay(alarm_times(stream), 5000, 5000) for stream in streams]))


def rate_ratio(
    settings: dict[str, Any], sensor: Sensor, arl: float, length: int, seed: int
) -> float:
    fresh = sensor(np.random.default_rng([seed, 2]), np.zeros(length))
    return len(Calibrated(**settings).process(fresh)) * arl / length


def false_alarms(arl: int, recording: int, fresh: int) -> None:
    rows = []
    for name, sensor in (SENSORS | FURTHER).items():
        found = list(enumerate(profiles(sensor, arl, recording)))
        ratios = [rate_ratio(settings, sensor, arl, fresh, seed) for seed, settings in found]
        delays = [mean_delay(settings, sensor, 3, 200, seed) for seed, settings in found]
        spread = f"{np.mean(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"
        rows.append((name, spread, f"{np.mean(delays):.1f} (at most {max(delays):.1f})"))
    print(f"\n--arl {arl}, {RECORDINGS} recordings of {recording}, each then run on {fresh} more")
    print(table(("noise", "false alarms / target", "delay at 3σ"), rows), flush=True)


def delays() -> None:
    target = choose_target(alpha=0.05, horizon=10_000)
    assert target
    rows = []
    for name, sensor in (("Gaussian", gaussian), ("1% spikes", spiky)):
        found = list(enumerate(profiles(sensor, target.arl)))
        row = [name]
        for shift in (0.5, 1, 2):
            means = [mean_delay(settings, sensor, shift, 40, seed) for seed, settings in found]
            row.append(f"{np.mean(means):.1f} ({min(means):.1f} to {max(means):.1f})")
        rows.append(row)
    print("\nMean delay for a shift after 5,000 readings, --alpha 0.05 --horizon 10000")
    print(table(("noise", "0.5σ", "1σ", "2σ"), rows), flush=True)


def speed() -> None:
    readings = np.random.default_rng(0).standard_normal(100_000)
    print("\nSeconds to calibrate 100,000 readings for 1/month at 1 Hz")
    for detector in ("dyadic", "windowed", "exact"):
        pilot_arl.cache_clear()
        start = time.process_time()
        fit(readings, per_period("1/month", 1).arl, {"detector": detector})
        print(f"{detector}: {time.process_time() - start:.1f}")


def main() -> None:
    false_alarms(5000, 20_000, 500_000)
    false_alarms(1_000_000, 20_000, 5_000_000)
    false_alarms(5000, 500, 200_000)
    delays()
    speed()
