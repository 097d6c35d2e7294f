"""Options that several commands share."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from stepwatch.errors import StepwatchError
from ustepwatch._settings import DIRECTIONS

if TYPE_CHECKING:
    from stepwatch.channel import Channel

TARGET = ("false_alarms", "arl", "alpha", "horizon", "rate_hz")
WISHES = ("detector", "window", "min_step", "direction")


def flag(name: str) -> str:
    return "--" + name.removesuffix("_hz").replace("_", "-")


def given(options: Namespace, names: Sequence[str]) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(options, name)) is not None}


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


def add_target(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("how rare false alarms should be, on each channel")
    group.add_argument("--false-alarms", metavar="RATE", help="such as 1/month or 2/day")
    group.add_argument("--arl", type=float, metavar="N", help="one in N readings, on average")
    group.add_argument("--alpha", type=float, metavar="P", help="a chance of P ...")
    group.add_argument("--horizon", type=float, metavar="N", help="... within N readings")
    group.add_argument("--rate", dest="rate_hz", type=float, metavar="HZ", help="readings a second")


def add_wishes(parser: ArgumentParser, detectors: Sequence[str]) -> None:
    group = parser.add_argument_group("what to look for")
    group.add_argument("--min-step", type=float, metavar="X", help="ignore smaller steps")
    group.add_argument("--direction", choices=DIRECTIONS, help="default: both")
    group.add_argument("--detector", choices=detectors, help="default: dyadic")
    group.add_argument("--window", type=int, metavar="N", help="readings that `windowed` keeps")


def check_window(options: Namespace) -> None:
    if options.window is not None and options.detector != "windowed":
        raise StepwatchError("--window goes with --detector windowed")
