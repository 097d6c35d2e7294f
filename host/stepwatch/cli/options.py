"""Options that several commands share."""

from __future__ import annotations

import math
import sys
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

from stepwatch.cli.output import gathered_notes, note
from stepwatch.errors import StepwatchError
from stepwatch.units import parse_duration
from ustepwatch.setup.settings import DIRECTIONS, WATCHES

if TYPE_CHECKING:
    from stepwatch.channel import Channel

CONFIG_FILE = "stepwatch.toml"
TARGET = ("false_alarms", "arl", "alpha", "horizon", "rate_hz")
WISHES = ("detector", "window")
_BY_CHANNEL = ("watch", "above", "below", "hold_s", "min_step", "direction")
LIFE = ("fixed_scale", *_BY_CHANNEL)


def flag(name: str) -> str:
    return "--" + name.removesuffix("_hz").removesuffix("_s").replace("_", "-")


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
    parser.add_argument(
        "log", metavar="LOG", help="a log file, a monitor's database, or - for stdin"
    )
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
    add("--time", action="append", metavar="NAME", help="the time's column or columns, or none")
    add("--time-format", metavar="FORMAT", help="such as %%d%%m%%y, or a unit such as ms")
    add("--dates", choices=("dmy", "mdy", "ymd"), help="their order, where dates are ambiguous")
    add("--encoding", metavar="NAME", help="such as cp1250, where names come out wrong")
    add("--sheet", metavar="NAME", help="of a workbook (default: the longest)")
    add("--board", metavar="NAME", help="of a database that has several")
    add("--last", dest="last_s", type=duration_s, metavar="TIME", help="of a database, such as 14d")


def read_channels(options: Namespace) -> list[Channel]:
    from stepwatch.companions.asking import names_in
    from stepwatch.logs import read_log

    names = ("decimal", "dates", "encoding", "sheet", "board", "last_s", "time", "time_format")
    hints = given(options, names)
    companions = names_in(vars(options).get("against") or ())
    columns = options.column and [*options.column, *companions]
    with gathered_notes() as tell:
        return read_log(options.log, columns, options.missing, **hints, tell=tell)


def add_target(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("how rare false alarms should be, on each channel")
    group.add_argument("--false-alarms", metavar="RATE", help="such as 1/month, or twice a day")
    group.add_argument("--arl", type=float, metavar="N", help="one in N readings, on average")
    group.add_argument("--alpha", type=float, metavar="P", help="a chance of P ...")
    group.add_argument("--horizon", type=float, metavar="N", help="... within N readings")
    group.add_argument("--rate", dest="rate_hz", type=float, metavar="HZ", help="readings a second")


def add_wishes(parser: ArgumentParser, detectors: Sequence[str]) -> None:
    group = parser.add_argument_group("what to look for")
    group.add_argument(
        "--watch",
        action="append",
        type=_named,
        metavar="[NAME=]WHAT",
        help=f"{', '.join(WATCHES)}, or none for limits alone; repeat for more (default: level)",
    )
    add_limits(group.add_argument)
    group.add_argument(
        "--min-step",
        action="append",
        type=_named_number,
        metavar="[NAME=]X",
        help="report every step this large, and no smaller",
    )
    group.add_argument(
        "--direction",
        action="append",
        type=_named_direction,
        metavar="[NAME=]WAY",
        help="up, down or both (the default)",
    )
    group.add_argument(
        "--fixed-scale", action="store_const", const=True, help="do not go on learning the noise"
    )
    group.add_argument("--detector", choices=detectors, help="default: dyadic")
    group.add_argument("--window", type=int, metavar="N", help="readings that `windowed` keeps")


def add_against(parser: ArgumentParser) -> None:
    parser.add_argument_group("companions").add_argument(
        "--against",
        action="append",
        metavar="[NAME=]OTHER[,OTHER]",
        help="also watch a channel against these others; auto chooses those that help",
    )


def _named(text: str) -> tuple[str, str]:
    name, _, value = text.rpartition("=")
    return name, value


def _named_number(text: str) -> tuple[str, float]:
    name, value = _named(text)
    try:
        return name, float(value)
    except ValueError:
        raise ArgumentTypeError("give a number such as 30, or a channel's as temp=30") from None


def _named_direction(text: str) -> tuple[str, str]:
    if (named := _named(text))[1] not in DIRECTIONS:
        raise ArgumentTypeError("give up, down or both, or a channel's as temp=up")
    return named


def _named_duration(text: str) -> tuple[str, float]:
    name, value = _named(text)
    return name, duration_s(value)


def add_limits(add: Callable[..., object]) -> None:
    for side in ("above", "below"):
        about = f"raise an alarm {side} this reading"
        add(f"--{side}", action="append", type=_named_number, metavar="[NAME=]X", help=about)
    add(
        "--hold",
        dest="hold_s",
        action="append",
        type=_named_duration,
        metavar="[NAME=]TIME",
        help="a change counts once it has lasted so long, such as 5min",
    )


def add_codes(add: Callable[..., object]) -> None:
    about = "a sensor's code for no reading, such as 85; repeat for more. off removes them"
    add("--missing", action="append", default=[], metavar="[NAME=]X", help=about)


def named_codes(texts: Sequence[str]) -> dict[str, list[float]]:
    codes: dict[str, list[float]] = {}
    for name, _, value in (text.rpartition("=") for text in texts):
        try:
            codes[name] = [] if value == "off" else [*codes.get(name, ()), float(value)]
        except ValueError:
            raise StepwatchError(
                f"--missing {value!r} is no number: give one at a time, such as 85, or off"
            ) from None
    return codes


def _life_of(channel: Channel, channels: Sequence[Channel], options: Namespace) -> dict[str, Any]:
    """Return the LIFE options for one channel. Those that name it replace those that name none."""
    life = given(options, LIFE)
    for option in _BY_CHANNEL:
        pairs = [(_channel_name(name, channels, option), x) for name, x in life.pop(option, ())]
        chosen = [x for name, x in pairs if name == channel.name] or [x for n, x in pairs if not n]
        if len(set(chosen)) > 1 and option != "watch":
            raise StepwatchError(f"{flag(option)} is given twice for {channel.name}: keep one")
        if chosen:
            life[option] = chosen if option == "watch" else chosen[0]
    return life


def lives_of(channels: Sequence[Channel], options: Namespace) -> dict[str, dict[str, Any]]:
    """Return each channel's LIFE options. Refuse those that no detector would be left to grant."""
    lives = {channel.name: _life_of(channel, channels, options) for channel in channels}
    bare = {name for name, life in lives.items() if life.get("watch") == ["none"]}
    for option, value in given(options, ("min_step", "direction", "detector")).items():
        names = [name for name, _ in value] if option in _BY_CHANNEL else []
        if bare == set(lives) or bare & {_channel_name(name, channels, option) for name in names}:
            raise StepwatchError(
                f"{flag(option)} is for steps, and --watch none leaves only the limits: keep one"
            )
    return lives


def _channel_name(wanted: str, channels: Sequence[Channel], option: str) -> str:
    names = [channel.name for channel in channels]
    starts = [name for name in names if name.casefold().startswith(wanted.casefold())]
    if wanted and wanted not in names and len(starts) != 1:
        raise StepwatchError(f"{flag(option)} names {wanted!r}: choose from {', '.join(names)}")
    return wanted if not wanted or wanted in names else starts[0]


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
    about = f"the monitor's options, with its database (default: {CONFIG_FILE})"
    parser.add_argument("--config", metavar="FILE", help=about)


def duration_s(text: str) -> float:
    """Read a duration, as an argparse type."""
    try:
        return parse_duration(text)
    except StepwatchError as error:
        raise ArgumentTypeError(str(error)) from None
