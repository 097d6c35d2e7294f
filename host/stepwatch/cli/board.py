"""Show a board's setup, change a part of it while it watches, or forget the board."""

from __future__ import annotations

from argparse import ArgumentParser, ArgumentTypeError, BooleanOptionalAction, Namespace
from collections.abc import Callable, Collection
from typing import TYPE_CHECKING, Any

from stepwatch.cli.flash import named_pins
from stepwatch.cli.options import add_codes, add_database, choose_port, duration_s, named_codes
from stepwatch.cli.output import FEW_CHANNELS, note, print_topics, progress, say
from stepwatch.errors import StepwatchError

if TYPE_CHECKING:
    from stepwatch.boards.edits import Edit
    from stepwatch.database.setups import Snapshot


def _named(read: Callable[[str], Any], off: object) -> Callable[[str], tuple[str, Any]]:
    def parse(text: str) -> tuple[str, Any]:
        name, _, value = text.rpartition("=")
        try:
            return name, off if value == "off" else read(value)
        except ValueError:
            raise ArgumentTypeError("give a number, as in tank=30, or off") from None

    return parse


def add_arguments(parser: ArgumentParser) -> None:
    parser.epilog = "Whatever you leave out stays as it is. With no NAME=, it is for every channel."
    add = parser.add_argument
    add(
        "board",
        nargs="?",
        metavar="NAME",
        help="the board's name or id (default: all, or the only one)",
    )
    add("--port", help="its serial port, if no monitor has heard it (default: find it)")
    add_database(parser)
    add = parser.add_argument_group("changes").add_argument
    many: dict[str, Any] = {"action": "append", "default": []}
    add("--name", metavar="NEW", help="rename the board")
    add("--unit", **many, metavar="[NAME=]UNIT", help="such as tank=l")
    for side in ("above", "below"):
        about = f"raise an alarm {side} this reading; off removes the limit"
        add(f"--{side}", **many, type=_named(float, None), metavar="[NAME=]X", help=about)
    about = "a limit must be passed for so long, or off"
    add("--hold", **many, type=_named(duration_s, 0), metavar="[NAME=]TIME", help=about)
    add_codes(add)
    add("--adc", **many, metavar="[NAME=]PIN", help="add a channel, or move it to another pin")
    add("--topic", **many, metavar="[NAME=]TOPIC[#KEY]", help="add one to a monitor's topics")
    add("--remove", **many, metavar="NAME", help="remove a channel")
    add("--profile", metavar="FILE", help="a profile from `calibrate`")
    add("--learn", action=BooleanOptionalAction, help="channels with no profile learn from scratch")
    add("--undo", action="store_true", help="go back to the setup before the last change")
    add("--forget", action="store_true", help="stop expecting a board that is gone for good")


def run(options: Namespace) -> None:
    from stepwatch.boards.edits import Edit
    from stepwatch.workflows.board import change_board, choose_boards, forget_board, show_board
    from stepwatch.workflows.unheard import choose_to_forget

    edit, database = _edit(options), options.database
    if (options.undo and edit != Edit(undo=True)) or (options.forget and edit != Edit()):
        raise StepwatchError("--undo and --forget each go alone: leave out the other changes")
    choose = choose_to_forget if options.forget else choose_boards
    boards = choose(database, options.board, options.port)
    if not boards:
        port = "none" if options.forget else choose_port(None)
        boards = choose_boards(database, options.board, port)
    if len(boards) > 1 and (options.forget or edit != Edit()):
        raise StepwatchError(f"there are several boards: name one of {', '.join(map(str, boards))}")
    for board in boards:
        if options.forget:
            forget_board(database, board)
            say(f"{board} is forgotten. Its events and history stay in {database}.")
        elif edit == Edit():
            _show(*show_board(database, board))
        else:
            try:
                with progress("Changing its setup", None):
                    changed = change_board(database, board, edit)
            except KeyboardInterrupt:
                note("It is not known whether the board took the change: give this command again")
                raise
            _show(*changed, edit.named())


def _edit(options: Namespace) -> Edit:
    from stepwatch.boards.edits import Edit
    from stepwatch.hosted.topics import topic_sensors
    from stepwatch.profile import load_profile, profile_text

    return Edit(
        name=options.name,
        adc=named_pins(options.adc),
        sensors=topic_sensors(options.topic),
        remove=options.remove,
        units=dict(text.rpartition("=")[::2] for text in options.unit),
        above=dict(options.above),
        below=dict(options.below),
        hold_s=dict(options.hold),
        missing=named_codes(options.missing),
        learn=options.learn,
        profile=profile_text(load_profile(options.profile)) if options.profile else None,
        undo=options.undo,
    )


def _show(snapshot: Snapshot, warnings: list[str], changed: Collection[str] = ()) -> None:
    """Of many channels, those that have just been changed are enough."""
    from stepwatch.workflows.describe import describe

    words = describe(snapshot)
    for warning in warnings:
        note(f"warning: {snapshot.board}: {warning}")
    say(f"Board {snapshot.board}: {words.summary}")
    is_brief = len(words.channels) > FEW_CHANNELS and changed and "" not in changed
    for channel in (one for one in words.channels if not is_brief or one.name in changed):
        say(channel.name)
        print_topics(channel.topics)
    say()
