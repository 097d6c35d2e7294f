import math

import numpy as np
import pytest

import stepwatch
import ustepwatch
from helpers import DETECTORS, firmware_alarms, noise, on_micropython, stepped
from single_precision import alarms, firmware
from stepwatch.detectors.recipe import Recipe
from stepwatch.workflows.check import check_with

each_detector = pytest.mark.parametrize(("name", "options"), DETECTORS)
each_package = pytest.mark.parametrize("package", [ustepwatch, stepwatch])
STEP = stepped(noise(700), (600, 8))


@each_package
@each_detector
@pytest.mark.parametrize(
    "bad",
    [
        *({"sigma": value} for value in (0, -1, math.nan, math.inf, "1", None, True)),
        *({"alpha": value} for value in (0, 1, math.nan, None)),
        {"arl": 1},
        {"threshold": 0},
        {"threshold": 5, "arl": 100},
        {"threshold": 5, "lifetime": True},
    ],
)
def test_bad_parameters_are_named(package, name, options, bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        getattr(package, name)(**{"sigma": 1, **options, **bad})


@each_package
@pytest.mark.parametrize("size", [0, -4, 2.5, math.nan, math.inf, "8", None, 2**40])
def test_bad_sizes_are_named(package, size):
    for name, option in [("Dyadic", "history"), ("Windowed", "window"), ("FixedLag", "lag")]:
        with pytest.raises(ValueError, match=option):
            getattr(package, name)(1, **{option: size})


@each_detector
def test_missing_readings_change_nothing_but_their_count(name, options):
    holed = np.insert(STEP, [0, 0, 64, 300, 601], [np.nan, np.inf, -np.inf, np.nan, np.nan])
    detector = getattr(ustepwatch, name)(1, **options)
    expected = firmware_alarms(getattr(ustepwatch, name)(1, **options), STEP)
    assert firmware_alarms(detector, holed) == expected != []
    assert (detector.t, detector.skipped) == (700, 5)
    assert check_with(holed, Recipe(name, {"sigma": 1, **options})).difference is None


@each_detector
@pytest.mark.parametrize("at", [0, 1, 5, 300])
@pytest.mark.parametrize("enormous", [1e20, -3e38, 1.7e308, 10**400])
def test_an_enormous_reading_leaves_no_detector_blind(name, options, at, enormous):
    readings = STEP.tolist()
    readings[at] = enormous
    runs = [alarms(getattr(ustepwatch, name)(1, **options), readings)]
    if abs(enormous) < 1e39:
        runs.append(alarms(getattr(firmware(), name)(1, **options), np.float32(readings)))
    if isinstance(enormous, float):
        runs.append(
            [(a.t, a.change) for a in getattr(stepwatch, name)(1, **options).process(readings)]
        )
    for run in runs:
        assert len(run) == 2 and 600 < run[1][0] < 612


@each_detector
@pytest.mark.parametrize("level", [0, 7, 0.1, 8_000_000])
def test_a_constant_signal_is_silent_until_it_steps(name, options, level):
    readings = [level] * 3000 + [level + 99] * 20
    found = firmware_alarms(getattr(ustepwatch, name)(1, **options), readings)
    assert [alarm[0] for alarm in found] == [3001]


@each_detector
def test_integers_work_on_micropython(micropython, name, options):
    source = f"""
import ustepwatch
detector = ustepwatch.{name}(1, **{options})
print([detector.t for x in [2**23] * 300 + [2**23 + 99] * 50 + [10**40] if detector.update(x)])
"""
    assert on_micropython(micropython, source).strip() == "[301, 351]"


@each_detector
def test_reset_is_as_good_as_new(name, options):
    detector = getattr(ustepwatch, name)(1, **options)
    first = firmware_alarms(detector, [math.nan, *STEP])
    detector.reset()
    assert (detector.t, detector.skipped, detector.score()) == (0, 0, 0)
    assert firmware_alarms(detector, STEP) == first
    mirror = getattr(stepwatch, name)(1, **options)
    mirrored = mirror.process(STEP)
    mirror.reset()
    assert mirror.process(STEP) == mirrored != []


@pytest.mark.parametrize("readings", [[[1, 2], [3, 4]], ["a"], 3.0])
def test_the_mirror_refuses_what_is_not_one_channel(readings):
    with pytest.raises(stepwatch.StepwatchError, match="readings must be"):
        stepwatch.Dyadic(1).process(readings)
