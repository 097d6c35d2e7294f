"""Run the stages that go reading by reading anyway. The host uses the firmware's own."""

from collections.abc import Callable

from stepwatch.arrays import Floats
from stepwatch.stages.blocks import Change
from stepwatch.stages.guard import Passed
from ustepwatch.stages.change import Change as Handed
from ustepwatch.stages.min_step import MinStep
from ustepwatch.stages.pace import Pace


def pace_changes(pace: Pace, values: Floats) -> dict[int, Change]:
    changes, handed = {}, Handed()
    for at, x in enumerate(values.tolist()):
        pace.take(x, handed)
        if handed.kind:
            changes[at] = taken(handed)
    return changes


def large_changes(
    stage: MinStep, passed: Passed, found: Callable[[int], Change | None]
) -> dict[int, Change]:
    changes, handed = {}, Handed()
    for at, (x, t) in enumerate(zip(passed.values.tolist(), passed.t.tolist(), strict=True)):
        if change := found(at):
            handed.offer(change.kind, change.lag, change.before, change.shift)
        stage.take(x, t, handed)
        if handed.kind:
            handed.lag = t - passed.change(at, handed.lag)
            changes[at] = taken(handed)._replace(raised=change and change.raised)
    return changes


def taken(handed: Handed) -> Change:
    change = Change(handed.kind, handed.lag, handed.before, handed.shift)
    handed.kind = ""
    return change
