import doctest
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import stepwatch
from helpers import fitted, noise, stepped
from stepwatch import river_adapter
from stepwatch.profile import profile_text

READINGS = np.round(100 * stepped(noise(600), (400, 20)))


@pytest.mark.slow
@pytest.mark.parametrize(
    "readings",
    [
        [None, *READINGS.astype(int).tolist()],
        np.float32([np.nan, *READINGS]),
        np.ma.masked_equal([-9999, *READINGS], -9999),
        pd.Series([pd.NA, *READINGS], dtype="Int64", index=pd.date_range("2025", periods=601)),
    ],
    ids=["list", "array", "masked", "series"],
)
def test_lists_arrays_and_series_are_all_readings(readings):
    [alarm] = stepwatch.detect(readings, stepwatch.Dyadic(np.float32(100)))
    assert (alarm.row, alarm.change_row) == (402, 402)
    assert stepwatch.Exact(100).process(readings)[0].change == 400
    assert stepwatch.calibrate(readings[:400]).noise == pytest.approx(100, rel=0.1)


def test_a_series_gives_its_name_and_its_rate():
    series = pd.Series(READINGS, pd.date_range("2025", periods=600, freq="2s"), name="tank")
    calibration = stepwatch.calibrate(series[:400], false_alarms="1/day")
    assert (calibration.name, calibration.rate_hz) == ("tank", 0.5)
    assert stepwatch.detect(series, calibration.detector())[0].time == "2025-01-01T00:13:24"
    # Other tests take this shorter way to a profile.
    assert profile_text([fitted(series[:400], false_alarms="1/day")]) == profile_text([calibration])


def test_the_adapter_retrains_a_river_pipeline_when_the_concept_flips():
    from river import drift, linear_model, preprocessing  # which take seconds, in each worker

    def errors_after_the_flip(model):
        errors = 0
        for n, x in enumerate(noise(3400).tolist()):
            label = (x > 0) != (n >= 3000)
            errors += n >= 3000 and model.predict_one({"x": x}) != label
            model.learn_one({"x": x}, label)
        return errors

    detector = stepwatch.DriftDetector(stepwatch.Dyadic(0.2))
    retrained = drift.DriftRetrainingClassifier(linear_model.LogisticRegression(), detector, False)
    pipeline = (preprocessing.StandardScaler() | retrained).clone()
    plain = preprocessing.StandardScaler() | linear_model.LogisticRegression()
    assert errors_after_the_flip(pipeline) < 50 < 300 < errors_after_the_flip(plain)
    assert not detector.clone().drift_detected


def test_the_default_adapter_sees_an_error_rate_rise():
    errors = np.random.default_rng(0).random(4000) < np.repeat([0.1, 0.6], [3000, 1000])
    detector = stepwatch.DriftDetector()
    [at] = [
        n for n, error in enumerate(errors) if detector.update(error) or detector.drift_detected
    ]
    assert 3000 < at < 3150


def test_the_adapters_example_runs():
    assert doctest.testmod(river_adapter) == (0, 2)


@pytest.mark.parametrize(
    ("program", "unwanted"),
    [
        ("import stepwatch.cli; stepwatch.cli.build_parser()", {"numpy", "rich", "serial"}),
        ("from stepwatch import *", {"river", "pandas", "matplotlib", "paho", "prometheus_client"}),
    ],
)
def test_what_is_not_imported(program, unwanted):
    command = [sys.executable, "-c", f"{program}; import sys; print(*sys.modules)"]
    assert not unwanted & set(subprocess.check_output(command, text=True).split())


def test_a_calibration_comes_back_from_another_process_with_its_delays():
    calibration = stepwatch.calibrate(noise(400))
    assert pickle.loads(pickle.dumps(calibration)).delays == calibration.delays != []
