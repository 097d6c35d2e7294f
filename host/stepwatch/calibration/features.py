"""Choose a feature's settings from a recording, and notice when a recording calls for one."""

import math
from typing import Any

import numpy as np

from stepwatch.arrays import Floats, known
from stepwatch.calibration import quirks
from stepwatch.calibration.cycles import block_means
from stepwatch.calibration.meters import total_settings
from stepwatch.channel import Channel
from stepwatch.errors import StepwatchError
from stepwatch.stages.filters import run_lengths, whole_runs

_SPREAD_BLOCKS = (4, 8, 16, 32)
LEAST_BLOCKS = 64
_CLEAR_SLOPE = 3  # times the noise of a move
_NEARLY_WHOLE = 0.95  # of its readings, for a recording whose gaps do little harm


def feature_settings(
    kind: str, values: Floats, min_step: float, block: int, rate_hz: float | None
) -> dict[str, Any]:
    """Return those of the feature itself, or refuse readings that it is not for."""
    own: dict[str, Any] = {"watch": kind}
    match kind:
        case "level":
            return own | {"block": block}
        case "spread":
            return own | _spread_settings(values, min_step, block)
        case "slope":
            return own | {"block": _slope_block(values)}
        case "angle":
            _check_angle(values)
            return own
    return own | {"block": 1} | total_settings(values, rate_hz)


def whole_blocks(channel: Channel, block: int) -> Channel:
    """Keep whole blocks of each unbroken stretch, since a part of a hum's cycle does not cancel."""
    if not block:
        return channel
    readings = channel.with_gaps()
    is_known = np.isfinite(readings)
    if is_known.all():
        return channel
    lengths = whole_runs(is_known)
    whole = run_lengths(is_known)[is_known] <= (lengths // block * block).repeat(lengths)
    if whole.sum() < LEAST_BLOCKS * block:
        if is_known.mean() > _NEARLY_WHOLE:
            return channel
        raise StepwatchError(
            f"the recording has so many gaps that few of its stretches are {block:,} readings "
            "long: flash the board with this version and record again, or shorten --block"
        )
    return Channel(channel.name, readings[is_known][whole], channel.rate_hz)


def spread_step(spreads: Floats, step: float, settings: dict[str, Any]) -> float:
    """Restate a rise from the recording's usual spread on the feature's scale."""
    usual = float(np.nanmedian(spreads))
    risen = math.sqrt(math.expm1(2 * usual)) + min(step / settings["least_spread"], 1e20)
    return float(f"{math.log1p(risen**2) / 2 - usual:.4g}")


def _slope_block(values: Floats) -> int:
    """Take the shortest block over which the level clearly moves, where it does move."""
    block = 1
    while len(values) >= 2 * block * LEAST_BLOCKS:
        moves = np.diff(block_means(values, block))
        noise = np.std(np.diff(moves)) / 3**0.5
        if np.quantile(np.abs(moves), 0.75) > _CLEAR_SLOPE * noise:
            break
        block *= 2
    return block


def _spread_settings(values: Floats, min_step: float, block: int) -> dict[str, Any]:
    """Unless one is given, take the shortest block that holds nearly all of the shaking."""

    def deviations(block: int) -> Floats:
        return values[: len(values) // block * block].reshape(-1, block).std(axis=1, ddof=1)

    blocks = [block for block in _SPREAD_BLOCKS if len(values) >= LEAST_BLOCKS * block]
    if not blocks:
        least = LEAST_BLOCKS * _SPREAD_BLOCKS[0]
        raise StepwatchError(f"--watch spread needs at least {least} readings: record longer")
    blocks = blocks[-1:] if len(blocks) < 3 else blocks[1:]
    block = block or next(
        (n for n in blocks if np.mean(deviations(n)) >= 0.9 * np.mean(deviations(4 * n))),
        blocks[-1],
    )
    moves = np.abs(np.diff(values))
    if not moves.any():
        if min_step > 0:
            return {"block": block, "least_spread": min_step / 4}
        raise StepwatchError(
            "the readings never move, so they show no spread to measure: "
            "give the smallest one that matters with --min-step"
        )
    shaking = deviations(block)
    calm = float(np.quantile(shaking[shaking > 0], 0.05)) if shaking.any() else 0
    coarse = float(moves[moves > 0].min()) / 2 if np.mean(shaking == 0) > 0.001 else 0
    return {"block": block, "least_spread": float(f"{max(calm / 4, coarse, 1e-20):.3g}")}


def _check_angle(values: Floats) -> None:
    if np.mean(np.abs(values) > 720) > 0.05:
        raise StepwatchError(
            f"--watch angle is for degrees, and these readings reach {np.abs(values).max():g}: "
            "convert them, or leave it out"
        )


def suggestion(values: Floats) -> str | None:
    """Return why the readings plainly call for another --watch than level, if they do."""
    values = known(values)[1]
    if len(values) < 3:
        return None
    moves = np.diff(values)
    rises = np.count_nonzero(moves > 0)
    # A total falls only to start again.
    falls = moves < 0
    restarts = (values[1:][falls] - values.min() < 0.1 * np.ptp(values)).all()
    if rises >= 20 and restarts and falls.sum() <= rises / 100:
        return (
            "the readings never fall, like a running total: add --watch counter to watch its rate"
        )
    in_degrees = values.min() >= -180.5 and values.max() <= 360.5 and 345 < np.ptp(values) < 361
    leaps = np.abs(moves) > 300
    if in_degrees and leaps.sum() >= 2 and not quirks.still_stretches(values).any():
        return "the readings wrap round at 360, like degrees: add --watch angle"
    return None
