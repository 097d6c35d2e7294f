"""Options that several commands share."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from stepwatch.errors import StepwatchError

if TYPE_CHECKING:
    from stepwatch.detectors.recipe import Recipe
    from stepwatch.logs import Channel

_CLASSES = {"dyadic": "Dyadic", "windowed": "Windowed", "exact": "Exact", "fixed-lag": "FixedLag"}
_SIZE_OPTIONS = {"dyadic": "history", "windowed": "window", "fixed-lag": "lag"}


def add_log(parser: ArgumentParser) -> None:
    parser.add_argument("log", metavar="LOG", help="a CSV file")
    parser.add_argument(
        "--column", action="append", default=[], metavar="NAME", help="a channel (default: all)"
    )
    parser.add_argument(
        "--missing",
        action="append",
        default=[],
        type=float,
        metavar="VALUE",
        help="a code that the sensor gives in place of a reading",
    )


def read_channels(options: Namespace) -> list[Channel]:
    from stepwatch.logs import read_log

    return read_log(options.log, options.column, options.missing)


def add_detector(parser: ArgumentParser) -> None:
    parser.add_argument("--sigma", type=float, required=True, help="the noise's standard deviation")
    parser.add_argument("--detector", choices=_CLASSES, default="dyadic")
    parser.add_argument("--history", type=int, metavar="N", help="dyadic: the longest exact lag")
    parser.add_argument("--window", type=int, metavar="N", help="windowed: readings kept")
    parser.add_argument("--lag", type=int, metavar="N", help="fixed-lag: the one lag tested")
    parser.add_argument("--alpha", type=float, metavar="P", help="chance of a false alarm (0.05)")
    parser.add_argument("--arl", type=float, metavar="N", help="readings between false alarms")
    parser.add_argument("--threshold", type=float, metavar="B", help="a constant one, in sigmas")
    parser.add_argument("--lifetime", action="store_true", help="alpha covers all restarts")


def paper_recipe(options: Namespace) -> Recipe:
    from stepwatch.detectors.recipe import Recipe

    for detector, size in _SIZE_OPTIONS.items():
        given = getattr(options, size) is not None
        if given and detector != options.detector:
            raise StepwatchError(f"--{size} goes with --detector {detector}")
        if not given and detector == options.detector != "dyadic":
            raise StepwatchError(f"--detector {detector} needs --{size} N")
    names = ("sigma", "alpha", "arl", "threshold", "lifetime", *_SIZE_OPTIONS.values())
    chosen = {name: value for name in names if (value := getattr(options, name)) is not None}
    return Recipe(_CLASSES[options.detector], chosen)
