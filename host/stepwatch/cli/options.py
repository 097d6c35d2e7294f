"""Options that several commands share."""

from __future__ import annotations

import math
import sys
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from stepwatch.cli.output import note
from stepwatch.errors import StepwatchError
from stepwatch.units import parse_duration
from ustepwatch._settings import DIRECTIONS

if TYPE_CHECKING:
    from stepwatch.channel import Channel

TARGET = ("false_alarms", "arl", "alpha", "horizon", "rate_hz")
WISHES = ("detector", "window", "min_step", "direction", "fixed_scale")


def flag(name: str) -> str:
    return "--" + name.removesuffix("_hz").replace("_", "-")


def given(options: Namespace, names: Sequence[str]) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(options, name)) is not None}


def _code(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        if any(map(str.isdigit, text)):
            raise ArgumentTypeError("give one number at a time, such as 85 or -999.9") from None
        return math.nan  # a word in a column of numbers is missing anyway


def add_log(parser: ArgumentParser) -> None:
    parser.add_argument("log", metavar="LOG", help="a log file, or - for stdin")
    add = parser.add_argument_group("reading the log").add_argument
    add(
        "--column",
        action="append",
        default=[],
        metavar="NAME",
        help="a channel's name, its start or its number (default: all)",
    )
    add(
        "--missing",
        action="append",
        default=[],
        type=_code,
        metavar="VALUE",
        help="a sensor's code for no reading",
    )
    add("--decimal", choices=(".", ","), metavar="MARK", help=". or , where numbers are ambiguous")
    add("--dates", choices=("dmy", "mdy"), help="day or month first, where dates are ambiguous")
    add("--encoding", metavar="NAME", help="such as cp1250, where names come out wrong")
    add("--sheet", metavar="NAME", help="of a workbook (default: the longest)")


def read_channels(options: Namespace) -> list[Channel]:
    from stepwatch.logs import read_log

    hints = given(options, ("decimal", "dates", "encoding", "sheet"))
    return read_log(options.log, options.column, options.missing, **hints, tell=note)


def add_target(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("how rare false alarms should be, on each channel")
    group.add_argument("--false-alarms", metavar="RATE", help="such as 1/month or 2/day")
    group.add_argument("--arl", type=float, metavar="N", help="one in N readings, on average")
    group.add_argument("--alpha", type=float, metavar="P", help="a chance of P ...")
    group.add_argument("--horizon", type=float, metavar="N", help="... within N readings")
    group.add_argument("--rate", dest="rate_hz", type=float, metavar="HZ", help="readings a second")


def add_wishes(parser: ArgumentParser, detectors: Sequence[str]) -> None:
    group = parser.add_argument_group("what to look for")
    group.add_argument(
        "--min-step", type=float, metavar="X", help="report every step this large, and no smaller"
    )
    group.add_argument("--direction", choices=DIRECTIONS, help="default: both")
    group.add_argument(
        "--fixed-scale", action="store_const", const=True, help="do not go on learning the noise"
    )
    group.add_argument("--detector", choices=detectors, help="default: dyadic")
    group.add_argument("--window", type=int, metavar="N", help="readings that `windowed` keeps")


def check_window(options: Namespace) -> None:
    if options.window is not None and options.detector != "windowed":
        raise StepwatchError("--window goes with --detector windowed")


def add_port(parser: ArgumentParser) -> None:
    parser.add_argument("--port", help="the board's serial port (default: find it)")


def choose_port(port: str | None) -> str:
    """Return the port given or the only one there is; on a terminal, ask among several."""
    from stepwatch.link.ports import only_port, usb_ports

    ports = {} if port else usb_ports()
    if len(ports) > 1 and sys.stdin.isatty():
        choices = dict(zip(map(str, range(1, len(ports) + 1)), ports, strict=True))
        for number, device in choices.items():
            note(f"{number}. {device}  {ports[device]}")
        note("Which board? Type its number.")
        port = choices.get(sys.stdin.readline().strip())
    return port or only_port()


def add_database(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--database", default="stepwatch.db", metavar="FILE", help="default: stepwatch.db"
    )


def duration_s(text: str) -> float:
    """Read a duration, as an argparse type."""
    try:
        return parse_duration(text)
    except StepwatchError as error:
        raise ArgumentTypeError(str(error)) from None
