"""Show each sensor, as the monitor last saw it."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from stepwatch.cli.options import add_database, duration_s, given
from stepwatch.cli.output import note, say
from stepwatch.cli.states import is_troubled, tally
from stepwatch.errors import StepwatchError
from stepwatch.text import counted, natural_order, reading_words, table
from stepwatch.times import brief

if TYPE_CHECKING:
    from stepwatch.database.boards import KnownBoard, KnownChannel

_FEW_ROWS = 8  # that need no summary
_NAMESAKES_CURE = (
    "Rename one with `stepwatch board ID --name NEW`, or let a new board take over from a dead "
    "one with `stepwatch flash --replace ID`"
)


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "name", nargs="?", metavar="NAME", help="a channel, BOARD/CHANNEL or a board (default: all)"
    )
    add("--plot", metavar="FILE", help="draw that channel's history, as .png or .svg")
    add("--last", dest="last_s", type=duration_s, metavar="TIME", help="how much to draw (1d)")
    add_database(parser)


def run(options: Namespace) -> None:
    from stepwatch.database.boards import as_of_now, find_channel, heard_boards, which_is_which
    from stepwatch.database.schema import reading
    from stepwatch.workflows.firmware_age import older_firmware

    if (options.plot and not options.name) or (options.last_s and not options.plot):
        raise StepwatchError("draw one channel, as in `stepwatch status tank --plot tank.png`")
    with reading(options.database) as connection:
        boards, only = heard_boards(connection), None
        if options.name:
            board, only = find_channel(connection, options.name)
            boards = [board]
        ages = [older_firmware(connection, board) for board in boards]
    boards = [as_of_now(board, options.database) for board in boards]
    _print_channels(boards, only)
    whose: dict[str, list[str]] = {}
    for board, age in zip(boards, ages, strict=True):
        for problem in filter(None, dict.fromkeys([*board.problems, age])):
            whose.setdefault(problem, []).append(str(board))
    for problem, names in whose.items():
        note(f"warning: {', '.join(names)}: {problem}")
    if which := which_is_which(boards):
        note(f"warning: a name is used twice{which}. {_NAMESAKES_CURE}")
    if options.plot:
        from stepwatch.pictures.saving_stored import save_history_plot

        save_history_plot(
            options.plot, options.database, options.name, **given(options, ["last_s"])
        )
        note(f"wrote {options.plot}")


def _print_channels(boards: list[KnownBoard], only: str | None) -> None:
    """Trouble comes first. Sensors with no board need no column for one."""
    from stepwatch.hosted.carrier import is_hosted

    shown = [(b, name, one) for b in boards for name, one in b.channels.items()]
    shown = [(board, name, one) for board, name, one in shown if only in (None, name)]
    shown.sort(
        key=lambda row: (not is_troubled(row[2].state), *map(natural_order, map(str, row[:2])))
    )
    rows = [
        (
            str(board),
            name,
            reading_words(one.value, one.unit),
            one.state,
            brief(board.time),
            _remarks(name, one),
        )
        for board, name, one in shown
    ]
    has_board = not all(is_hosted(board.port) for board in boards)
    holder, noun = ("board", "channel") if has_board else ("source", "sensor")
    first = 0 if has_board or len(boards) > 1 else 1
    header = (holder, noun, "level", "state", "as of", "")
    print(table(header[first:], [row[first:] for row in rows]), flush=True)
    if len(rows) > _FEW_ROWS:
        say(f"{counted(len(rows), noun)}: {tally(one.state for *_, one in shown)}")


def _remarks(name: str, channel: KnownChannel) -> str:
    """Commands take the name, so a title is given only where it says something else."""
    title = channel.title if _letters(channel.title) != _letters(name) else ""
    muted = channel.muted_until and f"muted until {brief(channel.muted_until)}"
    return "; ".join(filter(None, (title, channel.error, muted)))


def _letters(text: str) -> str:
    return "".join(filter(str.isalnum, text.casefold()))
