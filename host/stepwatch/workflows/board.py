"""Show, change and forget a board that runs, whether or not its monitor does."""

from dataclasses import asdict, replace
from pathlib import Path

from stepwatch.boards.edits import Edit
from stepwatch.database.boards import KnownBoard, find_board, known_as, known_boards
from stepwatch.database.remembering import remember
from stepwatch.database.requests import ask_monitor, has_monitor
from stepwatch.database.schema import changing, reading
from stepwatch.database.setups import Snapshot, forgetting, stored_snapshot
from stepwatch.database.store import read_notes, write_notes
from stepwatch.errors import StepwatchError
from stepwatch.hosted.carrier import Hosted, is_hosted
from stepwatch.link.connection import Connection
from stepwatch.link.frames import checksum
from stepwatch.link.keys import Keys
from stepwatch.link.setups import SetupLink
from stepwatch.workflows.change import change_setup, take_snapshot
from stepwatch.workflows.names import board_name, boards_in, plain_name
from stepwatch.workflows.untold import UntoldChange


def choose_boards(database: str | Path, name: str | None, port: str | None) -> list[KnownBoard]:
    """Return those that are meant. One that the database lacks has only its port."""
    boards = []
    if Path(database).exists():
        with reading(database) as connection:
            boards = known_boards(connection)
            if name and boards and not port:
                return [find_board(connection, name, "by name")]
    if not port:
        return boards
    there = [one for one in boards if one.is_on(port)]
    there = [one for one in there if name is None or name in one.labels()]
    if there and has_monitor(database):
        return [max(there, key=lambda board: board.time)]
    return [KnownBoard("", name or "", port)]


def show_board(database: str | Path, board: KnownBoard) -> tuple[Snapshot, list[str]]:
    """Ask the board if no monitor holds it. Failing that, tell how it last was."""
    if not (board.board and has_monitor(database)):
        try:
            with _connected(board) as connection:
                snapshot = take_snapshot(connection, board)
            remember(database, snapshot)
            return snapshot, []
        except StepwatchError as error:
            if not board.board:
                raise
            snapshot = _stored(database, board)
            snapshot.board.is_heard = False
            return snapshot, [str(error)]
    return _stored(database, board), []


def change_board(database: str | Path, board: KnownBoard, edit: Edit) -> tuple[Snapshot, list[str]]:
    """Return the board as it is afterwards, and warnings."""
    own = board.board
    if edit.name is not None:
        boards = boards_in(database)
        own = own or _id_among(boards, board, plain_name(edit.name))
        others = [one for one in boards if one.board != own]
        edit = replace(edit, name=board_name(edit.name, others))
    if board.board and has_monitor(database):
        snapshot, warnings = _through_monitor(database, board, edit)
    else:
        with _connected(board) as connection:
            snapshot, warnings = change_setup(connection, board, edit, database)
        remember(database, snapshot, [own] if own else [])
    UntoldChange(database, snapshot.board.board, edit).end()
    return snapshot, warnings


def forget_board(database: str | Path, board: KnownBoard) -> None:
    if not board.board:
        raise StepwatchError(f"{database} knows of no such board, so there is nothing to forget")
    if has_monitor(database):
        ask_monitor(database, board.board, {"forget": True})
        return
    Keys(database).revoke(board.board)
    if Path(database).exists():
        with changing(database) as connection:
            write_notes(connection, forgetting(read_notes(connection), board.board))


def _id_among(boards: list[KnownBoard], board: KnownBoard, new_name: str) -> str:
    """Ask a board of which only the port was given."""
    if not boards:
        return ""
    with _connected(board) as connection:
        status = SetupLink(connection).status
    return known_as(boards, status.board, board.port, [status.name, new_name])


def _through_monitor(
    database: str | Path, board: KnownBoard, edit: Edit
) -> tuple[Snapshot, list[str]]:
    """If the monitor stops meanwhile, ask the board itself how the change ended."""
    before = _stored(database, board).setup_file
    try:
        warnings = ask_monitor(database, board.board, {"edit": asdict(edit)})
    except StepwatchError:
        if has_monitor(database):
            raise
        now, is_unheard = show_board(database, board)
        if is_unheard:
            raise
        if UntoldChange(database, board.board, edit).has_made(checksum(now.setup_file)):
            return now, ["the monitor stopped meanwhile: start it again"]
        if now.setup_file != before:
            raise
        raise StepwatchError(
            "the monitor stopped meanwhile, and the board runs its old setup: try again"
        ) from None
    return _stored(database, board), warnings


def _connected(board: KnownBoard) -> Connection:
    connection = Connection(Hosted(board.port) if is_hosted(board.port) else board.port, "hello")
    connection.known_as = board.board
    connection.open()
    return connection


def _stored(database: str | Path, board: KnownBoard) -> Snapshot:
    with reading(database) as connection:
        return stored_snapshot(connection, find_board(connection, board.board))
