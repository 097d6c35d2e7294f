"""The host runs the paper's detector ahead of the ladder, and takes it back when that cuts in."""

import numpy as np
import pytest

import stepwatch
import ustepwatch
from helpers import firmware_alarms, noise, stepped
from lives import EVERY_EARLIER_STAGE, WHITE
from stepwatch.boards.replay import replay
from stepwatch.detectors.recipe import Recipe
from stepwatch.workflows.check import Comparison, compare

KEEN_LADDER = WHITE | {"rung_readings": 4, "rungs": [0.8] * 4, "learn_readings": 200, "arl": 900}


@pytest.mark.parametrize("detector", ["dyadic", "windowed", "exact"])
def test_a_chunk_that_the_ladder_cuts_short_gives_the_scores_of_single_readings(detector):
    settings = KEEN_LADDER | {"detector": detector, "drift_readings": 32}
    slopes = np.interp(np.arange(1500), [500, 1000, 1500], [0, 40, 0])  # told once, and followed
    readings = slopes + noise(1500) * np.linspace(1, 2, 1500)
    board, scores, expected = ustepwatch.Calibrated(**settings), [], []
    for x in readings.tolist():
        expected += firmware_alarms(board, [x])
        scores.append(board.score())
    found, traced = stepwatch.Calibrated(**settings).trace(readings)
    assert [(alarm.t, alarm.change, pytest.approx(alarm.shift)) for alarm in found] == expected
    assert len(found) >= 2 and traced[4:] == pytest.approx(scores[4:])


@pytest.mark.parametrize(("factor", "is_tie"), [(1, True), (1.01, False)])
def test_with_an_earlier_profile_another_split_is_a_tie_only_if_it_scores_as_well(factor, is_tie):
    readings = stepped(noise(400), (300, 40))
    recipe = Recipe("Calibrated", EVERY_EARLIER_STAGE | {"hold_readings": 0})
    firmware, result = replay(recipe, readings), Comparison("")
    row = next(row for row in firmware.alarms if row > 300)
    change, shift = firmware.alarms[row]
    firmware.alarms[row] = change - 1, shift
    firmware.scores[row] *= factor
    compare(firmware, readings, recipe, result)
    assert (result.ties == [row], result.difference is None) == (is_tie, is_tie)
