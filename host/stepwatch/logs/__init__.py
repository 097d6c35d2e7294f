"""One reader for logs as people save them. docs/logs.md says what it understands.

source (bytes to lines) -> shapes (lines to cells) -> columns (cells to arrays) -> roles (which is
the time, which are sensors) -> timeline (order and rate) -> channels.
"""

import csv
from collections.abc import Callable, Sequence
from pathlib import Path

from stepwatch.channel import Channel
from stepwatch.database.schema import is_database
from stepwatch.database.series import read_history
from stepwatch.errors import StepwatchError
from stepwatch.logs.channels import build_channels
from stepwatch.logs.context import Context
from stepwatch.logs.shapes import read_table


def read_log(
    path: str | Path,
    columns: Sequence[str | int] = (),
    missing: Sequence[float] = (),
    *,
    decimal: str | None = None,
    dates: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    board: str | None = None,
    last_s: float | None = None,
    tell: Callable[[str], None] = lambda _: None,
) -> list[Channel]:
    """Return a log's sensors, or the chosen `columns`. `tell` hears what was understood."""
    if is_database(path):
        return read_history(path, columns, missing, board, last_s, tell)
    if board or last_s:
        raise StepwatchError("--board and --last go with a monitor's database, in place of a log")
    if decimal not in (None, ".", ",") or dates not in (None, "dmy", "mdy"):
        raise StepwatchError('decimal must be "." or ",", and dates "dmy" or "mdy"')
    context = Context(decimal, dates, encoding, sheet, tell)
    wanted = [columns] if isinstance(columns, str) else [str(column) for column in columns]
    try:
        table = read_table(path, context)
        context.report_skipped()
        return build_channels(table, wanted, missing, context)
    except StepwatchError as error:
        problem = str(error)
    except UnicodeError as error:
        problem = f"it cannot be decoded ({error}): name another --encoding"
    except csv.Error as error:
        problem = f"its quotes do not pair up ({error}): export it again"
    raise StepwatchError(f"{'stdin' if path == '-' else path}: {problem}")
