"""A rung for each length of time, from one block of readings to weeks."""

from collections.abc import Iterator, Mapping
from copy import copy
from dataclasses import dataclass
from typing import Any

import numpy as np

from stepwatch.arrays import Floats, Ints, Mask
from stepwatch.stages.blocks import Blocks, Change
from stepwatch.stages.day import Day, Expected
from stepwatch.stages.jitter import growth
from stepwatch.stages.learner import Learner
from ustepwatch.setup.ladders import rung_count
from ustepwatch.stages.rungs import KEPT, QUICK, SLOW, SPAN, rung_block, rung_lag

_FOLLOWED_LAGS = 16
_ON_ITS_WAY = 3
_BEGUN = 0.25


@dataclass
class Climb:
    """What the ladder would be after some readings, of which only the last may raise an alarm."""

    readings: int
    blocks: Blocks
    day: Day | None
    means: Floats  # the latest few of each length, oldest first
    waits: Ints
    clock: int
    ends: Ints  # of the blocks
    levels: Floats  # their means
    shares: Floats  # of a limit, the largest at each
    moves: dict[int, Floats]  # that each rung weighed, on today's scale
    rung: int = 0  # with the largest share at the last block
    move: float = 0


class Ladder:
    """An alarm may cut a chunk short, so it is first tried out, and then kept."""

    def __init__(self, settings: Mapping[str, Any]) -> None:
        self._block, self._period = settings["rung_readings"], settings["learn_readings"]
        self._least_move = settings["least_move"]
        rungs = range(rung_count(self._block, self._period))
        self.lengths = np.array([rung_block(self._block, rung) for rung in rungs])
        self.lags = np.array([rung_lag(self._block, rung) for rung in rungs])
        self.learner = Learner(settings, self.lengths)
        self.day = Day(settings) if settings["day_readings"] else None
        self.size = 1.0
        self._means = np.zeros((len(rungs), KEPT))
        self._clock = self._follow_for = self._heading = 0
        self.share = self._told = 0.0
        self._forget()

    def readings_left(self) -> int:
        """Return how many it can take before its limits may move."""
        return self.learner.blocks_left() * self._block - self._blocks.filled

    def try_out(self, values: Floats, clocks: Ints, jitters: Floats) -> Climb:
        climb = self._climb(values, clocks, jitters)
        if len(over := climb.ends[climb.shares > 1]) and over[0] + 1 < len(values):
            kept = slice(over[0] + 1)
            return self._climb(values[kept], clocks[kept], jitters[kept])
        return climb

    def keep(self, climb: Climb, scores: Floats | None) -> Change | None:
        """Also raise `scores` to the ladder's."""
        self._blocks, self.day, self._clock = climb.blocks, climb.day, climb.clock
        self._means, self._waits = climb.means, climb.waits
        self._count += len(climb.ends)
        shares = np.append(self.share, climb.shares)
        if scores is not None:
            held = np.repeat(shares, np.diff(climb.ends, prepend=0, append=climb.readings))
            np.maximum(scores[: len(held)], held, out=scores[: len(held)])
        is_alarm = shares[-1] > 1
        self.share = 0 if is_alarm else shares[-1]
        change = self._conclude(climb.rung, climb.move) if is_alarm else None
        if self.learner.take(climb.moves, len(climb.ends)):
            self.size = self.learner.core_size(self._growth())
        return change

    def note_alarm(self, score: float) -> None:
        self.share = 0
        if self.learner.note_step(score):
            self.size = self.learner.core_size(self._growth())

    def restart(self, change: Change) -> None:
        self._told = change.before + change.shift - self._shape()
        self._heading = 1 if change.shift > 0 else -1
        self._follow_for = _FOLLOWED_LAGS * change.lag // self._block + _FOLLOWED_LAGS
        self._forget()
        if self.day:
            self.day.drop_slot()

    def reach(self, readings: int) -> float:
        limit = self.learner.limits.take(self.lags.searchsorted(readings), mode="clip")
        return float(limit * self._growth() + (self.day.hours.reach(readings) if self.day else 0))

    def _growth(self) -> float:
        return self.day.growth if self.day else 1

    def _shape(self) -> float:
        return self.day.shape if self.day else 0

    def _forget(self) -> None:
        self._count, self._blocks = 0, Blocks(self._block)
        self._waits = np.where(np.arange(len(self.lags)), KEPT, 1)

    def _climb(self, values: Floats, clocks: Ints, jitters: Floats) -> Climb:
        blocks, day = copy(self._blocks), copy(self.day)
        means, ends = blocks.means(values)
        state = blocks, day, self._means.copy(), self._waits.copy(), self._clock
        climb = Climb(len(values), *state, ends, means, np.zeros(len(ends)), {})
        if not len(ends):
            return climb
        clocks, growths = clocks[ends], growth(jitters[ends])
        gaps = np.diff(clocks, prepend=self._clock, append=0) - self._block  # before each block
        gaps[0] *= self._count > 0
        climb.clock = int(clocks[-1])
        expected = day.take(means, clocks) if day else None
        if expected:
            growths = growths * expected.growths
            gaps[expected.corrected] = np.maximum(gaps[expected.corrected], self._period)
        live = self._moves(climb, means - expected.shapes if expected else means, gaps)
        for rung, places, moves in live:
            shares = self._shares(climb, rung, moves, growths[places], places, expected)
            if places[-1] == len(ends) - 1 and shares[-1] > climb.shares[-1]:
                climb.rung, climb.move = rung, float(moves[-1])
            climb.shares[places] = np.maximum(climb.shares[places], shares)
        return climb

    def _moves(self, climb: Climb, means: Floats, gaps: Ints) -> Iterator[tuple[int, Ints, Floats]]:
        """Yield each rung that weighs a move, with the blocks at which it does, and the moves."""
        places, count = np.arange(len(means)), self._count
        gapped = np.flatnonzero(gaps > 1)
        for rung in range(len(self.lags)):
            muting = places.searchsorted(gapped[gaps[gapped] > self.lengths[rung]])
            is_fresh = _fresh(climb.waits, rung, len(places), muting)
            if not len(means):
                continue
            joined = np.concatenate((climb.means[rung], means))
            climb.means[rung] = joined[-KEPT:]
            earlier = (joined[:-KEPT] + joined[1:-SPAN]) / 2 if rung else joined[SPAN:-1]
            if is_fresh.any():
                yield rung, places[is_fresh], (means - earlier)[is_fresh]
            if rung:
                seconds = slice(1 - count % 2, None, 2)
                means, places = (means + joined[SPAN:-1])[seconds] / 2, places[seconds]
                count //= 2

    def _shares(
        self,
        climb: Climb,
        rung: int,
        moves: Floats,
        sizes: Floats,
        places: Ints,
        expected: Expected | None,
    ) -> Floats:
        lag, limit = int(self.lags[rung]), self.learner.limits[rung]
        if expected and QUICK * lag < self._period:
            sizes = sizes * expected.sizes(places, lag - int(self.lengths[rung]))
        climb.moves[rung] = moves / sizes
        allowed = expected.allowed(places, limit, sizes, lag) if expected else limit * sizes
        return np.abs(moves) / np.maximum(allowed, self._least_move)

    def _conclude(self, rung: int, move: float) -> Change | None:
        *earlier, latest = self._means[rung].tolist()
        before, blocks = latest - move, 1
        while rung and blocks < SPAN and (earlier[-blocks] - before) / move > _BEGUN:
            blocks += 1
        lag = blocks * int(self.lengths[rung])
        kind = "range" if SLOW * lag >= self._period else "level"
        change = Change(kind, lag, before + self._shape(), move)
        self.learner.note_alarm()
        kept_up = 1 + _ON_ITS_WAY * max((before - self._told) / move, 0)
        is_steady = kept_up * (SPAN + KEPT) >= self._count * self._block // self.lengths[rung]
        if self._count <= self._follow_for and move * self._heading >= 0 and is_steady:
            self.restart(change._replace(lag=self._count * self._block))
            return None
        return change


def _fresh(waits: Ints, rung: int, count: int, muting: Ints) -> Mask:
    """Mark which of a rung's next means it may weigh, and bring its wait up to date."""
    is_fresh = np.ones(count, dtype=bool)
    until, wait = int(waits[rung]), KEPT + 1 if rung else 2
    is_fresh[:until] = False
    for first in muting.tolist():
        until = first + wait
        is_fresh[first:until] = False
    waits[rung] = max(until - count, 0)
    return is_fresh
