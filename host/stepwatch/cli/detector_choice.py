"""How `detect` and `check` choose a detector for each channel of a log."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, TypeVar

from stepwatch.cli.options import (
    LIFE,
    TARGET,
    WISHES,
    add_log,
    add_target,
    add_wishes,
    check_window,
    flag,
    given,
    lives_of,
    read_channels,
)
from stepwatch.cli.output import gathered_notes, note
from stepwatch.errors import StepwatchError
from stepwatch.units import checked_rate
from ustepwatch.setup.settings import DETECTORS

if TYPE_CHECKING:
    from stepwatch.channel import Channel
    from stepwatch.companions.replay import Pairs
    from stepwatch.detectors.mirror import Mirror
    from stepwatch.detectors.recipe import Recipe
    from stepwatch.survey.train import Note

Result = TypeVar("Result")

_CLASSES = DETECTORS | {"fixed-lag": "FixedLag"}
_SIZES = {"dyadic": "history", "windowed": "window", "fixed-lag": "lag"}
_PAPER_ONLY = ("history", "lag", "threshold", "lifetime")
_CALIBRATION_ONLY = ("horizon", *LIFE, "against")
_OTHER_TARGETS = ("alpha", "arl", "threshold", "lifetime", "lag")


def add_arguments(parser: ArgumentParser) -> None:
    add_log(parser)
    parser.set_defaults(against=None)
    group = parser.add_argument_group(
        "what counts as ordinary (default: learn it from the log itself)"
    )
    source = group.add_mutually_exclusive_group()
    source.add_argument("--profile", metavar="FILE", help="a profile from `calibrate`")
    source.add_argument("--train", type=int, metavar="N", help="calibrate on the first N rows")
    source.add_argument(
        "--sigma", type=float, metavar="S", help="the paper's detector, for noise of this size"
    )
    add_target(parser)
    add_wishes(parser, list(_CLASSES))
    group = parser.add_argument_group("with --sigma only")
    group.add_argument("--history", type=int, metavar="N", help="the longest exact lag of `dyadic`")
    group.add_argument("--lag", type=int, metavar="N", help="the one lag that `fixed-lag` tests")
    group.add_argument("--threshold", type=float, metavar="B", help="a constant one, in sigmas")
    group.add_argument(
        "--lifetime", action="store_const", const=True, help="--alpha covers all restarts"
    )


def chosen_detectors(options: Namespace) -> list[tuple[Channel, Mirror]]:
    return chosen_watches(options)[0]


def chosen_watches(options: Namespace) -> tuple[list[tuple[Channel, Mirror]], Pairs]:
    """Return the detectors, and the channels that take part in comparisons."""
    if options.sigma is not None:
        _refuse(options, _CALIBRATION_ONLY, "--sigma")
        return _paper_detectors(options), []
    if options.profile is not None:
        _refuse(options, (*TARGET, *WISHES, *LIFE, *_PAPER_ONLY, "against"), "--profile")
        return _from_profile(options)
    _refuse(options, _PAPER_ONLY, "calibration: add --sigma")
    check_window(options)
    return _trained(read_channels(options), options)


def _paper_detectors(options: Namespace) -> list[tuple[Channel, Mirror]]:
    recipe = _paper_recipe(options)
    if options.false_alarms is None:
        _refuse(options, ["rate_hz"], "--sigma, unless you add --false-alarms")
        detector = recipe.mirror()
        return [(channel, detector) for channel in read_channels(options)]
    _refuse(options, _OTHER_TARGETS, "--false-alarms")
    with gathered_notes() as tell:
        return [(one, _at_target(recipe, one, options, tell)) for one in read_channels(options)]


def _trained(
    channels: list[Channel], options: Namespace
) -> tuple[list[tuple[Channel, Mirror]], Pairs]:
    from stepwatch.calibration.watches import Wishes
    from stepwatch.companions.asking import asked_for
    from stepwatch.survey.train import train, train_comparisons

    wishes = {}
    for channel_name, life in lives_of(channels, options).items():
        kept = {name: life.pop(name) for name in ("min_step", "direction") if name in life}
        wishes[channel_name] = Wishes(**life, settings=given(options, WISHES) | kept)
    channels = [channel.at_rate(checked_rate(options.rate_hz)) for channel in channels]
    goal, asked = given(options, TARGET), asked_for(options.against or (), list(wishes))
    compared = train_comparisons(channels, options.train, asked, wishes, goal) if asked else {}

    def train_one(channel: Channel) -> list[tuple[Channel, Mirror]]:
        own = compared.get(channel.name)
        if own and own.words():
            tell(f"{channel.name}: compared with {own.words()}")
        return train(
            channel, options.train, wishes[channel.name], goal, tell, own.shares() if own else 1
        )

    with gathered_notes() as tell:
        watched = [pair for pairs in each_channel(channels, train_one) for pair in pairs]
    return watched, [
        (one, own) for one in channels if asked and (own := compared[one.name].against)
    ]


def each_channel(channels: list[Channel], work: Callable[[Channel], Result]) -> list[Result]:
    """Do the work for every channel that can take it. It is an error if none can."""
    results, failures = [], dict[str, list[str]]()
    for channel in channels:
        try:
            results.append(work(channel))
        except StepwatchError as error:
            failures.setdefault(str(error), []).append(channel.name)
    for cause, names in failures.items():
        if not results:
            raise StepwatchError(f"{names[0]}: {cause}")
        note(f"warning: left out {', '.join(names)}: {cause}")
    return results


def _refuse(options: Namespace, names: Sequence[str], other: str) -> None:
    for name in given(options, names):
        raise StepwatchError(f"{flag(name)} does not go with {other}")


def _paper_recipe(options: Namespace) -> Recipe:
    from stepwatch.detectors.recipe import Recipe

    chosen = options.detector or "dyadic"
    for detector, size in _SIZES.items():
        if given(options, [size]) and detector != chosen:
            raise StepwatchError(f"--{size} goes with --detector {detector}")
        if not given(options, [size]) and detector == chosen != "dyadic":
            raise StepwatchError(f"--detector {detector} needs --{size} N")
    names = ("sigma", "alpha", "arl", "window", *_PAPER_ONLY)
    return Recipe(_CLASSES[chosen], given(options, names))


def _at_target(recipe: Recipe, channel: Channel, options: Namespace, tell: Note) -> Mirror:
    """Give the paper's detector the threshold that `plan` would."""
    from stepwatch.calibration.bare import bare_recipe, line
    from stepwatch.calibration.target import per_period
    from stepwatch.calibration.threshold import simulated_threshold

    recipe.mirror()  # which refuses bad numbers before they are simulated
    rate_hz = channel.at_rate(checked_rate(options.rate_hz)).rate_hz
    target = per_period(options.false_alarms, rate_hz)
    detector, window = options.detector or "dyadic", options.window or 0
    threshold = simulated_threshold(target.arl, detector, window, 0)
    rounded = bare_recipe(detector, window, options.sigma, threshold).options["threshold"]
    recipe = replace(recipe, options=recipe.options | {"threshold": rounded})
    tell(f"{channel.name}: {line(recipe)}, for {target.words}")
    return recipe.mirror()


def _from_profile(options: Namespace) -> tuple[list[tuple[Channel, Mirror]], Pairs]:
    from stepwatch.profile import load_profile
    from stepwatch.workflows.pairing import pair_with_profile

    channels, profiles = read_channels(options), load_profile(options.profile)
    pairs, warnings = pair_with_profile(channels, profiles)
    for warning in warnings:
        note(f"warning: {warning}")
    watched = [(channel, one) for channel, profile in pairs for one in profile.detectors()]
    in_order = sorted(pairs, key=lambda pair: profiles.index(pair[1]))  # the first sets the blocks
    return watched, [(channel, profile.against) for channel, profile in in_order if profile.against]
