"""A fast recording from a board whose timer was held up again and again."""

import numpy as np
import pytest

import stepwatch
from helpers import noise
from stepwatch.workflows.describe import sight_of
from stepwatch.workflows.record import FIRST_LINE

RATE_HZ = 2000


def mains(samples, seed):
    """A current clamp: whole cycles cancel in a block, and a part of one does not."""
    hum = 8000 * np.sin(2 * np.pi * 50 * samples / RATE_HZ)
    return (hum + noise(len(samples), seed, 30_000, 40)).round()


def recorded(path, kept, lost):
    """Return 60 seconds as `record` writes them, with `lost` samples missing after every `kept`."""
    samples = np.flatnonzero(np.arange(60 * RATE_HZ) % (kept + lost) < kept)
    times = np.datetime64("2026-01-01", "us") + samples * (1_000_000 // RATE_HZ)
    readings = mains(samples, 0)
    rows = (f"{time}Z,{reading:.0f}" for time, reading in zip(times, readings, strict=True))
    path.write_text("\n".join([FIRST_LINE, "time,motor", *rows, ""]))
    [channel] = stepwatch.read_log(path)
    return channel


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kept", "lost", "block_s"), [(144, 57, 0.02), (3000, 390, 0.1)], ids=["writes", "saves"]
)
def test_gaps_in_a_fast_recording_cost_little_sensitivity(tmp_path, kept, lost, block_s):
    whole, gappy = (
        stepwatch.calibrate(recorded(tmp_path / f"{gap}.csv", kept, gap), block_s=block_s)
        for gap in (0, lost)
    )
    assert gappy.rate_hz == pytest.approx(RATE_HZ, rel=0.01)
    assert sight_of(gappy).step == pytest.approx(sight_of(whole).step, rel=0.5)
    # The board that takes this profile may miss nothing, and must be as quiet as was asked.
    assert not gappy.detector().process(mains(np.arange(120 * RATE_HZ), 1))


@pytest.mark.slow
def test_a_recording_with_no_whole_block_is_refused(tmp_path):
    with pytest.raises(stepwatch.StepwatchError, match="shorten --block"):
        stepwatch.calibrate(recorded(tmp_path / "gaps.csv", 144, 57), block_s=0.1)
