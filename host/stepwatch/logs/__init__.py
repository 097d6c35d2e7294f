"""One reader for logs as people save them. docs/logs.md says what it understands.

source (bytes to lines) -> shapes (lines to cells) -> columns (cells to arrays) -> clocks and
devices (which columns are no sensors) -> channels -> sampling (order, true readings and rate).

Some of its judgements:

- Columns that change order are refused, except InfluxDB's. An impossible time keeps its readings,
  and no year means this year.
- In a printed line, the words before a number name it. Of "changed from X to Y", only Y counts.
- A column tells series apart if its name says so, if it parts rows of one time, or if it explains
  why readings leap to and fro. A series heard under ten times is left out beside a far longer one.
- Blocks are sorted and overlaps count once, but a clock that was reset moves no row.
- A radio's copies within 3 seconds are dropped, as are straight lines filled in between readings.
- Home Assistant's hourly statistics become "NAME (hourly)", which `calibrate` skips. A step between
  them and the raw rows is missed.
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
    time: Sequence[str | int] = (),
    time_format: str | None = None,
) -> list[Channel]:
    """Return a log's sensors, or the chosen `columns`. `tell` hears what was understood."""
    if is_database(path):
        return read_history(path, columns, missing, board, last_s, tell)
    if board or last_s:
        raise StepwatchError("--board and --last go with a monitor's database, in place of a log")
    wanted, timing = ([n] if isinstance(n, str) else list(map(str, n)) for n in (columns, time))
    context = Context(missing, decimal, dates, encoding, sheet, tell, timing, time_format)
    try:
        table = read_table(path, context)
        context.report_skipped()
        return build_channels(table, wanted, context)
    except StepwatchError as error:
        problem = str(error)
    except UnicodeError as error:
        problem = f"it cannot be decoded ({error}): name another --encoding"
    except csv.Error as error:
        problem = f"its quotes do not pair up ({error}): export it again"
    raise StepwatchError(f"{'stdin' if path == '-' else path}: {problem}")
