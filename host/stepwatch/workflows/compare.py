"""Fit the comparisons for `calibrate` and recalibrating, and say what came of them."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from stepwatch.against_words import listed
from stepwatch.arrays import Floats
from stepwatch.calibration.fit import fit
from stepwatch.calibration.target import choose_target, default_target
from stepwatch.calibration.watches import Wishes
from stepwatch.channel import Channel
from stepwatch.companions.asking import Asked, asked_for
from stepwatch.companions.fitting import Compared, Group, fit_comparisons
from stepwatch.companions.replay import replay
from stepwatch.finding import Finding
from stepwatch.profile import ChannelProfile
from stepwatch.text import amount, counted
from stepwatch.units import checked_rate
from stepwatch.workflows.calibrate import MOST_READINGS, Calibration
from stepwatch.workflows.heed import Evidence

Keywords = Mapping[str, Mapping[str, Any]]  # for `calibrate`, by channel

TOPIC = "Compared with"
_TARGET = ("false_alarms", "arl", "alpha", "horizon")
_KEPT = ("detector", "window", "min_step", "direction", "missing")
_LIFE = ("above", "below", "hold_s", "fixed_scale", "block_s")
_WORTH_A_WORD = 0.7  # of a channel's moves, at most, is left
_MOST_NAMED = 3
_MARGIN = 1.3  # times a false alarm's size: the next of its sort may be a little larger


def compare(channels: Sequence[Channel], asked: Asked, keywords: Keywords) -> dict[str, Compared]:
    if not asked:
        return {channel.name: Compared() for channel in channels}
    channels, wishes = _recordings(channels, keywords)
    arls = {}
    for one in channels:
        goal = {name: keywords[one.name].get(name) for name in _TARGET}
        target = choose_target(**goal, rate_hz=one.rate_hz) or default_target(one.rate_hz)
        arls[one.name] = target.arl
    seed = next(iter(keywords.values())).get("seed", 0)
    found = fit_comparisons(channels, asked, wishes, arls, partial(fit, seed=seed))
    pairs = [(one, against) for one in channels if (against := found[one.name].against)]
    alarms = Counter(one.channel for one in replay(pairs).findings if one.event == "alarm")
    return {name: replace(one, alarms=alarms[name]) for name, one in found.items()}


def compare_again(
    evidence: Mapping[str, Evidence],
    keywords: Keywords,
    earlier: Mapping[str, ChannelProfile],
    texts: Sequence[str],
) -> tuple[dict[str, Compared], list[Finding]]:
    """Return the comparisons for a board, and the alarms that they would have raised.

    Companions stay as they are unless `texts` say otherwise. So do their weights, unless all the
    channels that take part are being recalibrated.
    """
    old = {name: one.against for name, one in earlier.items() if one.against}
    found = {name: Compared() for name in evidence}
    if old.keys() <= evidence.keys() or texts:
        asked = {
            name: [one for one in against["companions"] if one in evidence]
            for name, against in old.items()
            if name in evidence
        }
        lives = [one.ordinary_life() for one in evidence.values() if asked or texts]
        found |= compare(lives, {**asked, **asked_for(texts, list(evidence))}, keywords)
    else:
        found |= {name: Compared(against) for name, against in old.items()}
        return found, _as_told(evidence)
    pairs = [(evidence[name].channel, one.against) for name, one in found.items() if one.against]
    expected = replay([(one, against | {"settings": None}) for one, against in pairs]).expected
    for channel, against in pairs:
        if against["settings"]:
            earlier_settings = old.get(channel.name, {}).get("settings") or {}
            _dull(against, evidence[channel.name], expected[channel], earlier_settings)
    return found, replay(pairs).findings


def _as_told(evidence: Mapping[str, Evidence]) -> list[Finding]:
    """Return the stored alarms of comparisons that stay as they are."""
    return [
        Finding("alarm", name, int(end) + 1, int(change) + 1, alarm.shift, kind=alarm.kind)
        for name, one in evidence.items()
        for alarm, change, end in zip(one.alarms, one.changes, one.ends, strict=True)
        if alarm.kind == "against"
    ]


def _dull(
    against: dict[str, Any], evidence: Evidence, expected: Floats, earlier: Mapping[str, Any]
) -> None:
    """Keep back changes as small as its false alarms, but none as large as a true one."""
    readings, floor, settings = evidence.channel.readings, against["floor"], against["settings"]
    scales = np.fmax(np.fmax(readings, expected), floor) if floor else np.ones(len(readings))
    excess, sizes = (readings - expected) / scales, defaultdict(list)
    for alarm, change, end in zip(evidence.alarms, evidence.changes, evidence.ends, strict=True):
        if alarm.kind == "against":  # which went out at the first sure sign, and may have grown
            since = excess[change : end + against["day"] * against["block"]]
            grown = np.nanmax(np.sign(alarm.shift or 0) * np.append(since - excess[end], 0))
            sizes[alarm.verdict].append(abs(alarm.shift or 0) / scales[end] + grown)
    floors = [_MARGIN * size for size in sizes["false"]]
    floors += [] if earlier.get("sure_readings") else [earlier.get("min_step", 0)]
    harmless = [size for size in floors if size < min(sizes["true"], default=math.inf)]
    settings["min_step"] = max([settings["min_step"], *(float(f"{x:.3g}") for x in harmless)])


def with_comparison(calibration: Calibration, compared: Compared) -> Calibration:
    said = compared.words()
    if compared.alarms and compared.shares() > 1:
        said += f". That raises {counted(compared.alarms, 'alarm')} on the recording"
    topics = [(TOPIC, said)] if said else []
    return replace(
        calibration, against=compared.against, _sum_up=lambda: calibration._summary + topics
    )


def hint(channels: Sequence[Channel], keywords: Keywords) -> str:
    """Say where `--against auto` would help, if anywhere."""
    if len(channels) < 2:
        return ""
    group = Group(*_recordings(channels, keywords))
    names = list(group.channels)
    ranked = sorted((group.choose(name, names).left, name) for name in names)
    if not (helped := [name for left, name in ranked if left <= _WORTH_A_WORD]):
        return ""
    if len(helped) > _MOST_NAMED + 1:
        helped[_MOST_NAMED:] = [f"{len(helped) - _MOST_NAMED} more"]
    gain = amount(float(f"{1 / ranked[0][0]:.2g}"))
    return (
        f"With --against auto, {listed(', '.join(helped))} would show slow changes up to {gain} "
        "times smaller"
    )


def _recordings(
    channels: Sequence[Channel], keywords: Keywords
) -> tuple[list[Channel], dict[str, Wishes]]:
    recordings, wishes = [], {}
    for channel in channels:
        given = keywords[channel.name]
        recordings.append(channel.at_rate(checked_rate(given.get("rate_hz"))).first(MOST_READINGS))
        watch = given.get("watch", "level")
        kept = {name: given[name] for name in _KEPT if name in given}
        kept["missing"] = [code for code in kept.get("missing", ()) if math.isfinite(code)]
        life = {name: given[name] for name in _LIFE if name in given}
        kinds = [watch] if isinstance(watch, str) else watch
        wishes[channel.name] = Wishes(kinds, **life, settings=kept)
    return recordings, wishes
