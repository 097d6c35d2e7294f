"""The command line. It parses and prints; heavy imports wait until a command runs."""

import argparse
import io
import os
import sys
from collections.abc import Sequence

from stepwatch import __version__
from stepwatch.cli import (
    alarms,
    backup,
    board,
    calibrate,
    check,
    demo,
    detect,
    flash,
    judge,
    monitor,
    mute,
    plan,
    record,
    restore,
    status,
)
from stepwatch.cli.command_parser import CommandParser
from stepwatch.cli.config import apply_config, with_places
from stepwatch.cli.output import note
from stepwatch.errors import StepwatchError

_COMMANDS = (
    demo,
    flash,
    record,
    calibrate,
    monitor,
    status,
    board,
    alarms,
    judge,
    mute,
    backup,
    restore,
    detect,
    check,
    plan,
)
_BAD_INPUT = 2
_INTERRUPTED = 130


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="stepwatch",
        description="Notice when a sensor changes, with no more false alarms than you ask for.",
        epilog="With no board at hand, try `stepwatch demo --web`. Each command has a --help.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"stepwatch {__version__}")
    commands = parser.add_subparsers(
        title="commands", metavar="COMMAND", required=True, parser_class=CommandParser
    )
    for module in _COMMANDS:
        name = module.__name__.rpartition(".")[2]
        # An abbreviation that works today would break when an option is added.
        command = commands.add_parser(
            name,
            help=module.__doc__,
            description=module.__doc__,
            allow_abbrev=False,
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        module.add_arguments(command)
        command.finish(name)
        command.set_defaults(run=module.run, from_file={})
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    words = sys.argv[1:] if arguments is None else arguments
    options = build_parser().parse_args(words)
    try:
        apply_config(options, words)
        exit_status: int = options.run(options) or 0
        sys.stdout.flush()
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except StepwatchError as error:
        note(f"stepwatch: {with_places(str(error), options)}")
        return _BAD_INPUT
    except OSError as error:
        subject = f"{error.filename}: " if error.filename else ""
        note(f"stepwatch: {subject}{error.strerror or error}. Check the path and its permissions")
        return _BAD_INPUT
    except MemoryError:
        note("stepwatch: out of memory: use a shorter log, or fewer channels with --column")
        return _BAD_INPUT
    except KeyboardInterrupt:
        return _INTERRUPTED
    return exit_status
