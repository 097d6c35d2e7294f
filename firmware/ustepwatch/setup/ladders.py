"""Build the ladder, with its learner and its table of the day."""

from math import sqrt

from .._numbers import floats

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

MOST_RUNGS = 28
_LONGEST_PERIODS = 24  # that the top rung may span


def rung_count(block: int, period: int) -> int:
    from ..stages.rungs import rung_lag

    rungs = 2
    while rungs < MOST_RUNGS and rung_lag(block, rungs) <= _LONGEST_PERIODS * period:
        rungs += 1
    return rungs


def build_ladder(settings: "dict[str, Any]", ladder: "Any" = None) -> "Any":
    """The host passes in one that adds up its blocks with numpy."""
    from ..stages.ladder import Ladder
    from ..stages.rungs import KEPT

    rungs = rung_count(settings["rung_readings"], settings["learn_readings"])
    ladder = ladder or Ladder()
    ladder.block, ladder.least_move = settings["rung_readings"], settings["least_move"]
    ladder.learner = _build_learner(settings, rungs)
    ladder.means, ladder.waits = floats(KEPT * (rungs - 1)), bytearray(rungs)
    if settings["day_readings"]:
        ladder.day = _build_day(settings)
        if settings["recovers"]:
            add_timer(ladder)
    return ladder


def add_timer(ladder: "Any") -> None:
    from ..stages.timer_shift import TimerShift

    ladder.timer = TimerShift(ladder.day, ladder.block)
    ladder.timer.reset()


def _build_learner(settings: "dict[str, Any]", rungs: int) -> "Any":
    from ..stages.learner import FIRST, ROW, WELL_MEASURED, Learner

    learner, given = Learner(), settings["rungs"]
    learner.block, learner.period = settings["rung_readings"], settings["learn_readings"]
    learner.arl, learner.experience = settings["arl"], settings["experience"]
    learner.is_fixed, learner.recovers = settings["fixed_scale"], settings["recovers"]
    learner.core_block = min(settings["drift_readings"] // 2, learner.period // WELL_MEASURED)
    learner.recorded = len(given)
    learner.limits, learner.calm_periods = floats(rungs), bytearray(rungs)
    learner.table = floats(ROW * rungs)
    for rung in range(rungs):
        learner.table[ROW * rung + FIRST] = given[rung] if rung < len(given) else 0
    return learner


def _build_day(settings: "dict[str, Any]") -> "Any":
    from ..stages.day import DAY_S, KEPT_SLOTS, SLOTS, Day

    stage, day = Day(), settings["day_readings"]
    stage.day, stage.stride = day, max(settings["rung_readings"], day // SLOTS)
    stage.hours, stage.recents = _build_hours(settings), floats(KEPT_SLOTS)
    stage.recovers = settings["recovers"]
    stage.first_phase = round(settings["start_s"] * day / DAY_S) % day
    if settings["day_moves"]:
        stage.experience = settings["experience"]
        stage.is_utc, stage.is_sure = settings["hours_are_utc"], settings["start_is_known"]
    return stage


def _build_hours(settings: "dict[str, Any]") -> "Any":
    from ..stages.hours import HOURS, LIVELINESS, MOVE, Hours

    hours, moves, surprises = Hours(), settings["day_moves"], settings["day_surprises"]
    hours.day = day = settings["day_readings"]
    hours.first, hours.table = floats(2 * len(moves)), floats(3 * HOURS)
    for hour in range(len(moves)):  # a profile's are for an hour, and the table's for a reading
        hours.first[MOVE + hour] = moves[hour] * HOURS / day
        hours.first[LIVELINESS + hour] = sqrt(surprises[hour] * HOURS / day)
    return hours
