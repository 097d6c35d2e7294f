"""Firmware and mirror against the literal algorithms."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import oracle
import ustepwatch
from helpers import noise, stepped
from stepwatch.boards.replay import replay
from stepwatch.detectors.recipe import Recipe

RULES = st.one_of(
    st.fixed_dictionaries({"alpha": st.sampled_from([0.001, 0.05, 0.9])}),
    st.fixed_dictionaries({"arl": st.sampled_from([2, 1000])}),
    st.fixed_dictionaries({"threshold": st.floats(1.5, 5)}),
    st.just({"lifetime": True}),
)
ALGORITHMS = st.one_of(
    st.just(("Exact", {}, oracle.algorithm_1)),
    st.integers(2, 70).map(lambda w: ("Windowed", {"window": w}, oracle.algorithm_2(w))),
    st.integers(1, 40).map(lambda h: ("FixedLag", {"lag": h}, oracle.fixed_lag(h))),
    st.just(("Dyadic", {"history": None}, oracle.algorithm_3)),
    st.integers(1, 40).map(
        lambda h: ("Dyadic", {"history": h}, oracle.algorithm_3_with_checkpoints(h))
    ),
)


@st.composite
def cases(draw):
    name, options, splits = draw(ALGORITHMS)
    length = draw(st.sampled_from([1, 2, 7, 65, 130, 255, 330]))
    sigma = draw(st.sampled_from([0.01, 1.0, 300.0]))
    if options == {"history": None}:
        options = {"history": (length + 1) // 2}  # the least that promises Algorithm 3
    steps = draw(st.lists(st.tuples(st.integers(0, length), st.floats(-6, 6)), max_size=3))
    readings = stepped(noise(length, draw(st.integers(0, 2**32))), *steps)
    readings = sigma * (readings + draw(st.sampled_from([0, -500])))
    options = {"sigma": sigma, **options, **draw(RULES)}
    alarms, scores = oracle.algorithm_4(readings.tolist(), splits, oracle.threshold_rule(**options))
    return Recipe(name, options), readings, alarms, scores


def assert_same(found, expected):
    assert [alarm[:2] for alarm in found] == [alarm[:2] for alarm in expected]
    assert [alarm[2] for alarm in found] == pytest.approx([alarm[2] for alarm in expected])


@settings(max_examples=200)
@given(cases(), st.lists(st.integers(0, 330), max_size=4))
def test_firmware_and_mirror_match_the_oracle(case, cuts):
    recipe, readings, alarms, scores = case
    detector = getattr(ustepwatch, recipe.name)(**recipe.options)
    found, found_scores = [], []
    for x in readings.tolist():
        if detector.update(x):
            found.append((detector.t, detector.change, detector.shift))
        found_scores.append(detector.score())
    assert_same(found, alarms)
    assert found_scores == pytest.approx(scores, abs=1e-9)

    mirror = recipe.mirror()
    mirrored = [a for chunk in np.split(readings, sorted(cuts)) for a in mirror.process(chunk)]
    assert_same([(a.t, a.change, a.shift) for a in mirrored], alarms)
    assert recipe.mirror().trace(readings)[1] == pytest.approx(scores, abs=1e-9)


@pytest.mark.slow
@settings(max_examples=40)
@given(case=cases())
def test_firmware_on_micropython_matches_the_oracle(micropython, case):
    recipe, readings, alarms, scores = case
    result = replay(recipe, readings)
    assert result.runtime.startswith("MicroPython")
    assert_same([(row, *alarm) for row, alarm in result.alarms.items()], alarms)
    assert result.scores == pytest.approx({row: scores[row - 1] for row in result.scores}, abs=1e-9)
