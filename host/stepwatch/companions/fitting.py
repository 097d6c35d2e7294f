"""From a recording of several channels to each one's `against`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from stepwatch.against_words import listed
from stepwatch.arrays import Floats, is_code
from stepwatch.boards.paces import is_same_rate
from stepwatch.calibration import quirks
from stepwatch.calibration.fit import Settings, fit
from stepwatch.calibration.recording import LEAST_READINGS, examine
from stepwatch.calibration.watches import Fitter, Wishes, fit_watches
from stepwatch.channel import Channel
from stepwatch.companions.asking import Asked
from stepwatch.companions.grid import Grid
from stepwatch.companions.weights import Moves, Weights
from stepwatch.errors import StepwatchError, TooLittleError
from stepwatch.units import DAY_S
from ustepwatch.companions.averages import MOVES, WEIGHED, Averages
from ustepwatch.companions.expectation import Expectation

_SHARES = 2  # a comparison has half of its channel's false alarms
_HELPS = 0.8  # of a channel's moves, at most, is left by companions that are worth that half
_MOST_SHOWN = 0.99
_DRIFT = 1.05  # times what was recorded is allowed for, since weights fit their own days best
_DAYS = 7  # a shorter recording is taken to have so many, each shorter than a real one
_DAY_BLOCKS = 288
_JUMP = 4  # times all but a hundredth of its moves may be a spike
_IDLE = 0.02  # of its peak, within which a channel is at 0
_OFTEN_IDLE = 0.15  # of the time, as a solar panel is
_FLOOR = 0.1  # of its peak, under which shares say little
_PEAK = 0.98  # the quantile that stands for that, and for how far it ordinarily moves
_DITHER = 0.3  # codes, which a coarse sensor may flicker by, whatever the recording shows
_ROUNDING = 1e-6  # of a level, on a board
_NOT_FOR_A_COMPARISON = ("stuck_", "rail", "rests", "cycle_")
_TOO_LITTLE = "it was too seldom read together with its companions: record them at once, and longer"


@dataclass(frozen=True)
class Compared:
    against: dict[str, Any] | None = None  # for the profile, if it takes part
    left: float | None = None  # of the channel's moves, on days that were not fitted on
    why_not: str = ""  # if it was to be compared
    alarms: int | None = None  # on the recording

    def shares(self) -> int:
        """Return how many times rarer the false alarms of its other detectors are to be."""
        return _SHARES if self.against and self.against["settings"] else 1

    def words(self) -> str:
        """Return what it is compared with."""
        if not (self.against and self.against["settings"]):
            return self.why_not and f"nothing, since {self.why_not}"
        names = listed(", ".join(self.against["companions"]))
        if self.left is None:
            return f"{names}, as before"
        if self.left > _HELPS:
            return f"{names}, to little gain: it may be better watched alone"
        return f"{names}, which takes {min(1 - self.left, _MOST_SHOWN):.0%} off its ordinary moves"


class Group:
    """The channels that can be compared, in blocks. `failures` tells why the others cannot."""

    def __init__(self, channels: Sequence[Channel], wishes: Mapping[str, Wishes]) -> None:
        self.channels: dict[str, Channel] = {}
        self.failures: dict[str, str] = {}
        self.against: dict[str, dict[str, Any]] = {}
        for channel in channels:
            try:
                self._add(channel, wishes[channel.name])
            except StepwatchError as error:
                self.failures[channel.name] = str(error)
        if len(self.channels) > 1:
            self._make_blocks()

    def choose(self, name: str, others: Sequence[str]) -> Weights:
        """Return no companions unless they help."""
        others = [other for other in others if other != name]
        if not others:
            return Weights({})
        if self._is_shared(name, kin := [one for one in others if self._idles(one)]):
            found = self._moves.choose(name, kin, has_averages=False)
        else:
            found = self._moves.choose(name, others, has_averages=True)
        return found if found.left <= _HELPS else Weights({})

    def weigh(self, name: str, companions: Sequence[str]) -> float:
        """Fill in a channel's weights. Return what they leave of its moves."""
        is_shared = self._is_shared(name, companions)
        found = self._moves.weigh(name, companions, has_averages=not is_shared)
        if not np.isfinite(found.left):
            raise StepwatchError(f"--against cannot use {name}: {_TOO_LITTLE}")
        own, scale = self._columns[name][:, 0], 1.0
        expected = sum(self._columns[one][:, : len(w)] @ w for one, w in found.of.items())
        is_known = np.isfinite(own - expected)
        if is_shared and min(w for [w] in found.of.values()) > 0:
            scale = own[is_known].sum() / np.asarray(expected)[is_known].sum()
            self.against[name]["floor"] = _rounded(_FLOOR * np.nanquantile(own, _PEAK))
        else:
            self.against[name]["offset"] = _rounded(np.nanmedian(own - expected))
        weights = [[_rounded(scale * w) for w in some] for some in found.of.values()]
        self.against[name] |= {"companions": list(companions), "weights": weights}
        return found.left

    def excesses(self) -> dict[str, Floats]:
        """Return what each channel does beyond what is expected, and note how far that moves."""
        every = {name: Expectation(against) for name, against in self.against.items()}
        found: dict[str, list[float]] = {name: [] for name in every}
        for name, one in every.items():
            one.companions = [every[other] for other in self.against[name]["companions"]]
        for means in zip(*(self._columns[name][:, 0].tolist() for name in every), strict=True):
            for one, mean in zip(every.values(), means, strict=True):
                one.take(mean)
            for name, one in every.items():
                one.compare()
                found[name].append(one.excess)
        for name, against in self.against.items():
            against["moves"] = self._usual_moves(np.array(found[name]))
            against["moves_alone"] = self._usual_moves(self._columns[name][:, 0])
        return {name: np.array(values) for name, values in found.items()}

    def detector(
        self, name: str, excess: Floats, arl: float, wishes: Wishes, fit: Fitter
    ) -> Settings:
        """`arl` is in the channel's own readings."""
        channel, against = self.channels[name], self.against[name]
        means = self._columns[name][:, 0][np.isfinite(self._columns[name][:, 0])]
        unit = against["floor"] / _FLOOR or 1
        flicker = max(_DITHER * quirks.coarse_resolution(means), _ROUNDING * abs(means).max())
        moves = np.nan_to_num(np.diff(excess))
        lacking = max((flicker / unit) ** 2 - moves.var() / 2, 0) ** 0.5
        excess = _DRIFT * excess + np.random.default_rng(0).normal(0, lacking, len(excess))
        kept: dict[str, Any] = wishes.settings | {
            "missing": [],
            "min_step": wishes.settings.get("min_step", 0) / unit,
        }
        wishes = replace(wishes, watch=("level",), above=None, below=None, settings=kept)
        arl *= (self._grid.rate_hz or 1) / (channel.rate_hz or 1) / against["block"]
        recording = self._grid.of_blocks(name, excess, against["block"])
        [watch] = fit_watches(recording, max(_SHARES * arl, LEAST_READINGS), wishes, fit)
        return {k: v for k, v in watch.settings.items() if not k.startswith(_NOT_FOR_A_COMPARISON)}

    def _add(self, channel: Channel, wishes: Wishes) -> None:
        if "level" not in wishes.watch or wishes.block_s:
            raise StepwatchError("only a level that is watched without --block can be compared")
        missing = list(wishes.settings.get("missing", ()))
        readings = np.where(is_code(channel.readings, missing), np.nan, channel.readings)
        settings = {"arl": len(readings), "min_step": 0}
        seen = examine(replace(channel, readings=readings), settings, "level")
        readings[seen.rows[seen.stuck]] = np.nan
        jump = _JUMP * float(np.quantile(abs(np.diff(seen.quiet)), 0.99))
        if not (jump := max(jump, seen.spikes.size, _ROUNDING * np.ptp(seen.quiet))):
            raise TooLittleError("its reading never moves")
        self.channels[channel.name] = replace(channel, readings=readings)
        self.against[channel.name] = {
            "companions": [],
            "weights": [],
            "offset": 0,
            "floor": 0,
            "jump": _rounded(jump),
            "spike_readings": max(seen.spikes.readings, 1),
            "missing": missing,
            "rests": sorted({0.0, *seen.values[seen.still & ~seen.stuck].tolist()}),
            "settings": None,
        }

    def _make_blocks(self) -> None:
        self._grid = grid = Grid(list(self.channels.values()))
        real_day = DAY_S * (grid.rate_hz or np.inf)
        day = max(min(real_day, grid.length / _DAYS), 1)
        block = max(int(day / _DAY_BLOCKS + 0.01), 1)
        self._day, self._columns = round(day / block), {}
        for name, channel in self.channels.items():
            against = self.against[name]
            against |= {"block": block, "day": self._day, "is_in_step": grid.is_in_step(channel)}
            if grid.rate_hz and channel.rate_hz and not is_same_rate(grid.rate_hz, channel.rate_hz):
                against["slower"] = grid.rate_hz / channel.rate_hz
            self._columns[name] = self._averages(grid.means(channel, against))[:, WEIGHED]
            means = self._columns[name][:, 0]
            runs = quirks.equal_runs(means[np.isfinite(means) & ~is_code(means, against["rests"])])
            against["calm"] = int(np.quantile([1, *runs], _PEAK))
        self._moves = Moves(self._columns, self._day, real_day / block)

    def _averages(self, values: Floats) -> Floats:
        averages = Averages(self._day)
        found = np.full((len(values), len(averages.values)), np.nan)
        for at in np.flatnonzero(np.isfinite(values)).tolist():
            averages.take(float(values[at]))
            found[at] = averages.values
        return found

    def _usual_moves(self, values: Floats) -> list[float]:
        averages = self._averages(values)[np.isfinite(values)]
        moves = (
            abs(averages[:, :MOVES] - averages[:, -MOVES:])
            if len(averages)
            else np.ones((1, MOVES))
        )
        least = _ROUNDING * (moves.max() or 1)
        return [_rounded(max(move, least)) for move in np.quantile(moves, _PEAK, axis=0)]

    def _idles(self, name: str) -> bool:
        values = self._columns[name][:, 0][np.isfinite(self._columns[name][:, 0])]
        if not len(values) or (near := _IDLE * np.quantile(values, _PEAK)) <= 0:
            return False
        return bool(np.mean(abs(values) < near) > _OFTEN_IDLE and np.quantile(values, 0.01) > -near)

    def _is_shared(self, name: str, companions: Sequence[str]) -> bool:
        """Tell channels that rest at 0, and are in proportion between their rests."""
        return bool(companions) and all(map(self._idles, (name, *companions)))


def fit_comparisons(
    channels: Sequence[Channel],
    asked: Asked,
    wishes: Mapping[str, Wishes],
    arls: Mapping[str, float],
    fit: Fitter = fit,
) -> dict[str, Compared]:
    named = {one for others in asked.values() for one in others or ()}
    is_auto = None in asked.values()
    group = Group([one for one in channels if is_auto or one.name in {*asked, *named}], wishes)
    owners = {name for name, others in asked.items() if others}
    needed = named if owners & group.channels.keys() else named | owners
    if failed := sorted(needed & group.failures.keys()):
        raise StepwatchError(f"--against cannot use {failed[0]}: {group.failures[failed[0]]}")
    why_not = {name: "no other channel helps" for name in asked if asked[name] is None}
    why_not |= {name: why for name, why in group.failures.items() if asked.get(name) != []}
    found = {one.name: Compared(why_not=why_not.get(one.name, "")) for one in channels}
    if not (chosen := _companions(group, asked)):
        return found
    if len(chosen) < len(group.channels):  # so that the first of them sets the grid
        group = Group([one for one in channels if one.name in chosen], wishes)
    left = {name: group.weigh(name, others) for name, others in chosen.items() if others}
    for name, excess in group.excesses().items():
        against = group.against[name]
        found[name] = replace(found[name], against=against, left=left.get(name))
        try:
            if chosen[name]:
                against["settings"] = group.detector(name, excess, arls[name], wishes[name], fit)
        except TooLittleError:
            found[name] = replace(found[name], why_not=_TOO_LITTLE)
    return found


def _companions(group: Group, asked: Asked) -> dict[str, list[str]]:
    """A companion is compared in its turn, or nothing could tell that it is the one that moved."""
    names = list(group.channels)
    chosen = {
        name: list(group.choose(name, names).of if others is None else others)
        for name, others in asked.items()
        if name in names
    }
    chosen = {name: others for name, others in chosen.items() if others}
    circles = [{name, *others} for name, others in chosen.items()]
    for name in set().union(*circles) - chosen.keys():
        kin = [one for one in names if any({one, name} <= circle for circle in circles)]
        chosen[name] = [] if name in asked else list(group.choose(name, kin).of)
    return {name: sorted(others, key=names.index) for name, others in chosen.items()}


def _rounded(value: float) -> float:
    return float(f"{value:.7g}")
