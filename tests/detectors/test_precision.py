"""Single precision, and counts past what a float or a small int holds."""

import inspect

import numpy as np
import pytest

import microbit
import ustepwatch
from advanced import advance
from helpers import noise, on_micropython, stepped
from single_precision import SENSORS, alarms, firmware, long_run

LONG_LIVED = [("Dyadic", {}), ("Exact", {}), ("Windowed", {"window": 64})]
HARDEST = max(SENSORS, key=lambda name: SENSORS[name][0] / SENSORS[name][1])  # level over noise


@pytest.mark.slow
@pytest.mark.parametrize("sensor", SENSORS)
@pytest.mark.parametrize(
    ("name", "quiet"), [("Dyadic", 10_000_000), ("Exact", 500_000), ("Windowed", 100_000)]
)
def test_a_steady_sensor_is_silent_and_a_step_is_as_quick_as_in_double(name, quiet, sensor):
    quiet //= 1 if sensor == HARDEST else 10
    [single], [double] = long_run(name, sensor, quiet)
    assert quiet < single and abs(single - double) <= 1


@pytest.mark.slow
@pytest.mark.parametrize("power", [24, 30, 32, 36])
@pytest.mark.parametrize(("name", "options"), LONG_LIVED)
def test_nothing_breaks_as_t_passes_a_power_of_two(micropython, name, options, power):
    level, sigma = SENSORS["load cell"]
    readings = np.round(stepped(noise(3000, 0, level, sigma), (2048, 3 * sigma)))
    start = 2**power - 1024
    runs = [
        alarms(
            advance(getattr(package, name)(sigma, **options), start, values[0] * 0 + level, sigma),
            values,
        )
        for package, values in [(ustepwatch, readings.tolist()), (firmware(), np.float32(readings))]
    ]
    source = f"""{inspect.getsource(advance)}
import ustepwatch
detector = advance(ustepwatch.{name}({sigma}, **{options}), {start}, {level}, {sigma})
readings = {readings.astype(int).tolist()}
print([(detector.t, detector.change) for x in readings if detector.update(x)])
"""
    assert runs[0] == runs[1]
    assert on_micropython(micropython, source).strip() == str(runs[0])
    [(t, change)] = runs[0]
    assert 0 < t - (start + 2048) < 40 and abs(change - (start + 2048)) <= 8


@pytest.mark.slow
@pytest.mark.skipif(
    not microbit.available(), reason="needs qemu-system-arm and firmware-microbit-micropython"
)
def test_dyadic_on_an_emulated_microbit_agrees_with_the_mirror():
    comparison = microbit.run_dyadic(microbit.barometer(6000), 2)
    assert "single" in comparison.runtime
    assert (comparison.alarms, comparison.ties, comparison.difference) == (1, [], None)
