"""Take a board through the steps, and make a table of how boards did."""

import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass, field

from acceptance.steps import Step
from acceptance.trial import Failure, Trial
from stepwatch import StepwatchError

_LONGEST_CAUSE = 200


@dataclass
class Row:
    board: str
    cells: dict[str, str] = field(default_factory=dict)  # by step
    failures: dict[str, str] = field(default_factory=dict)  # their causes, by step


def run_steps(board: str, trial: Trial, steps: Sequence[Step]) -> Row:
    row, passed = Row(board), {""}
    for step in steps:
        started = time.monotonic()
        try:
            if step.needs in passed:
                remark = step.run(trial)
                row.cells[step.name] = f"ok, {remark}" if remark else "ok"
                passed.add(step.name)
            else:
                row.cells[step.name] = "not run"
        except (Failure, StepwatchError) as failure:
            row.cells[step.name], row.failures[step.name] = "**FAILED**", str(failure)
        took_s = time.monotonic() - started
        outcome = f"{row.cells[step.name]} {_plain(row.failures.get(step.name, ''))}".strip()
        print(f"{board}: {step.name}: {outcome} ({took_s:.0f} s)", file=sys.stderr)
    return row


def _plain(text: str) -> str:
    """A board's own words must neither break the table nor command a terminal."""
    kept = (c if c.isprintable() and c not in "|`" else " " for c in text[:_LONGEST_CAUSE])
    return " ".join("".join(kept).split())


def markdown(rows: Sequence[Row], steps: Sequence[Step]) -> str:
    names = [step.name for step in steps]
    lines = [f"| Board | {' | '.join(names)} |", "|---" * (1 + len(names)) + "|"]
    for row in rows:
        cells = (row.cells.get(name, "not run") for name in names)
        lines.append(f"| {_plain(row.board)} | {' | '.join(cells)} |")
    causes = [
        f"- {_plain(row.board)}, {name}: `{_plain(cause)}`"
        for row in rows
        for name, cause in row.failures.items()
    ]
    return "\n".join(lines + (["", *causes] if causes else []))
