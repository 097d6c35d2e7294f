"""stepwatch.toml: the monitor's options, read by the monitor's own parser."""

import os
import re
import tomllib
from argparse import Action, ArgumentError, Namespace
from collections.abc import Sequence
from difflib import get_close_matches
from pathlib import Path
from typing import Any, NamedTuple

from stepwatch.cli import monitor
from stepwatch.cli.command_parser import CommandParser
from stepwatch.cli.options import CONFIG_FILE
from stepwatch.errors import StepwatchError
from stepwatch.files import read_text

_ONLY_TYPED = ("help", "help-all", "config", "test-notify")
_SYNTAX = (
    'Write each option once, as in silence = "30s" or topic = ["a", "b"], '
    "and a Windows path in single quotes"
)


class Source(NamedTuple):
    flag: str
    place: str  # the file and its line


def apply_config(options: Namespace, words: Sequence[str]) -> None:
    """Fill in what the command's `words` leave out. Other commands take only the database."""
    is_monitor = options.run is monitor.run
    if "config" not in options or not (options.config or os.path.lexists(CONFIG_FILE)):
        return
    parser = CommandParser(exit_on_error=False)
    monitor.add_arguments(parser)
    parser.finish("monitor")
    actions = parser.long_options()
    flags = {word.partition("=")[0] for word in words}
    typed = {action.dest for name, action in actions.items() if f"--{name}" in flags}
    if "database" in typed and not is_monitor:
        return
    path = Path(options.config or CONFIG_FILE)
    text = read_text(path) + "\n"
    for key, value in ({"database": parser.get_default("database")} | _table(path, text)).items():
        name, place = key.replace("_", "-"), _place(path, text, key)
        if not (is_monitor or name == "database"):
            continue
        try:
            action = _action(name, value, actions)
            if action.dest not in typed and value is not False:
                setattr(options, action.dest, _parsed(parser, name, value, path.parent))
                options.from_file[action.dest] = Source(f"--{name}", place)
        except ArgumentError as error:
            raise StepwatchError(f"{place}: {key}: {error.message}") from None
        except StepwatchError as error:
            raise StepwatchError(f"{place}: {key} {error}") from None


def with_places(message: str, options: Namespace) -> str:
    """Say where the file sets the options that an error speaks of."""
    flags = re.findall(r"--[\w-]+", message)
    places = [
        f"{flag} is in {place}" for flag, place in options.from_file.values() if flag in flags
    ]
    return f"{message} ({'; '.join(places)})" if places else message


def _table(path: Path, text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        line = re.search(r"at line (\d+)", str(error))
        number = line[1] if line else text.rstrip().count("\n") + 1
        cause = str(error).partition(" (at ")[0].lower()
        raise StepwatchError(f"{path}, line {number}: {cause}. {_SYNTAX}") from None


def _place(path: Path, text: str, key: str) -> str:
    found = re.search(rf"""^[ \t\["']*{re.escape(key)}[ \t"']*[=.\]]""", text, re.MULTILINE)
    line = found and text.count("\n", 0, found.start()) + 1
    return f"{path}, line {line}" if line else str(path)


def _action(name: str, value: object, actions: dict[str, Action]) -> Action:
    if isinstance(value, dict):
        raise StepwatchError(f"is a table, and the file has no [headings]. {_SYNTAX}")
    if name in _ONLY_TYPED:
        raise StepwatchError(f"is for the command line: type --{name} there")
    if name not in actions:
        keys = [key for key in actions if key not in _ONLY_TYPED]
        [nearest] = get_close_matches(name.lower(), keys, n=1, cutoff=0)
        raise StepwatchError(f"is no option of the monitor: the nearest is {nearest}")
    return actions[name]


def _parsed(parser: CommandParser, name: str, value: object, folder: Path) -> object:
    action, words = parser.long_options()[name], []
    for one in value if isinstance(value, list) else [value]:
        if one is True:
            words.append(f"--{name}")
        elif type(one) not in (str, int, float) or one == "":
            raise StepwatchError("needs a number, or some text in quotes")
        elif action.metavar == "FILE":
            words.append(f"--{name}={_path(str(one), folder)}")
        else:
            words.append(f"--{name}={one}")
    parsed = getattr(parser.parse_args(words), action.dest)
    if len(words) > 1 and not isinstance(parsed, list):
        raise StepwatchError("takes one value, not a list")
    return parsed


def _path(text: str, folder: Path) -> str:
    if re.search(r"[\0-\x1f]", text):  # such as the tab that "C:\temp" holds
        raise StepwatchError("holds a control character: put a Windows path in single quotes")
    return os.path.join(*folder.parts, os.path.expanduser(text))
