"""Install stepwatch on a board, with its sensors and profile."""

import sys
from argparse import ArgumentParser, BooleanOptionalAction, Namespace

from stepwatch.cli.options import (
    add_codes,
    add_database,
    add_limits,
    add_port,
    choose_port,
    given,
    named_codes,
)
from stepwatch.cli.output import agrees, note, say
from stepwatch.errors import StepwatchError
from stepwatch.text import amount

_PASSED_ON = (
    "sensor",
    "profile",
    "rate_hz",
    "learn",
    "alarm_pin",
    "watchdog",
    "queue_length",
    "main",
    "hold_s",
    "save",
    "name",
    "traces",
    "wifi",
    "to",
    "database",
    "replace",
)


def _pin(text: str) -> int | str:
    return int(text) if text.isdecimal() else text


def named_pins(texts: list[str]) -> dict[str, int | str]:
    pins = [text.rpartition("=")[::2] for text in texts]
    adc = {name or f"adc{pin}": _pin(pin) for name, pin in pins}
    if len(adc) < len(pins):
        raise StepwatchError("two --adc options share a name: give each its own, as in --adc a=26")
    return adc


def add_arguments(parser: ArgumentParser) -> None:
    parser.epilog = (
        "Without --adc or --sensor, whatever you leave out stays as it was on the board."
    )
    add_port(parser)
    add = parser.add_argument
    add("--adc", action="append", default=[], metavar="[NAME=]PIN", help="read an analogue pin")
    add("--sensor", metavar="FILE", help='a program that sets CHANNELS = {"name": read_function}')
    add("--name", help="what to call the board, such as cellar")
    add("--replace", metavar="NAME", help="take over a dead board's name, setup and history")
    add("--unit", action="append", default=[], metavar="[NAME=]UNIT", help="such as tank=l")
    add("--profile", metavar="FILE", help="a profile from `calibrate`")
    add("--rate", dest="rate_hz", type=float, metavar="HZ", help="default: the profile's, or 1")
    add(
        "--learn",
        action=BooleanOptionalAction,
        help="with no profile, learn from scratch",
    )
    add_limits(add)
    add("--no-limits", action="store_true", help="remove the limits that were flashed")
    add_codes(add)
    add("--alarm-pin", type=_pin, metavar="PIN", help="drive it high for 5 seconds on an alarm")
    add(
        "--watchdog", action=BooleanOptionalAction, help="reset the board if it hangs for 8 seconds"
    )
    add("--save", action=BooleanOptionalAction, help="keep events and learning across a reset")
    add("--traces", action=BooleanOptionalAction, help="send the readings round each alarm")
    add("--queue-length", type=int, metavar="N", help="events that can wait for the host (32)")
    add("--main", choices=("keep", "replace"), help="what to do with the board's own main.py")
    add("--yes", action="store_true", help="do not ask before dropping a part of its setup")
    add("--wifi", metavar="FILE", help="two lines: a network's name, and its password")
    add("--to", metavar="HOST:PORT", help="the `monitor --listen` to call over that network")
    add("--no-wifi", dest="wifi", action="store_const", const=False, help="stop calling it")
    add_database(parser)


def run(options: Namespace) -> None:
    from stepwatch.database.requests import has_monitor
    from stepwatch.database.schema import refuse_foreign
    from stepwatch.workflows.flash import flash

    refuse_foreign(options.database)  # beside which no monitor would look for a key
    adc = named_pins(options.adc)
    chosen = given(options, _PASSED_ON)
    chosen |= {side: dict(limits) for side, limits in given(options, ("above", "below")).items()}
    if isinstance(options.hold_s, list):
        chosen["hold_s"] = dict(options.hold_s)
    if options.no_limits:
        if options.above or options.below:
            raise StepwatchError("--no-limits does not go with --above or --below")
        chosen["above"] = {}
    units = dict(text.rpartition("=")[::2] for text in options.unit)
    chosen["missing"] = named_codes(options.missing)
    confirm = (lambda: agrees("Go on?")) if sys.stdin.isatty() and not options.yes else None
    result = flash(
        choose_port(options.port), adc=adc, units=units, progress=note, confirm=confirm, **chosen
    )
    for warning in result.warnings:
        note(f"warning: {warning}")
    if result.board is None:
        say("Installed, but not started.")
        return
    channels = ", ".join(f"{name} ({state})" for name, state in result.channels.items())
    say(f"Board {result.name or result.board} reads at {amount(result.rate_hz)} Hz: {channels}")
    if options.replace:
        say(f"It has taken over from {options.replace}, with its history.")
    if result.wifi == "up":
        say("It has joined the network, and reached the monitor.")
    bare = "uncalibrated" in result.channels.values()
    if bare or not (result.wifi or (options.replace and has_monitor(options.database))):
        say(f"Next: stepwatch {'record quiet.csv' if bare else 'monitor'}")
