"""Build the range, with its records. The host shares this."""

from math import log

from .._numbers import INFINITY, floats
from .settings import DIRECTIONS, least_told_move

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_LONGEST_DAYS = 3  # of a length
_MOST_LENGTHS = 16
_MONTH = 30  # days between false alarms, for which the margin was measured
_MARGIN = 0.7  # of the range's width
_TAIL = 0.15  # what that gains for a target e times rarer
_LEAST_MARGIN = 0.4


def build_range(settings: "dict[str, Any]") -> "Any":
    if settings["range_spells"]:
        from .on_off import build_spells

        return build_spells(settings)
    from ..stages.incident import Incident
    from ..stages.range import Range
    from ..stages.stays import PARTS, Stays

    stage, block = Range(), settings["range_readings"]
    lengths, longest = 1, _LONGEST_DAYS * settings["learn_readings"]
    while lengths < _MOST_LENGTHS and PARTS * block << lengths <= longest:
        lengths += 1
    stage.block, stage.means_a_block = block, block // settings["rung_readings"]
    stage.hold = settings["hold_readings"]
    stage.fixed_at = 0 if settings["fixed_scale"] else settings["range_learns"] // block or INFINITY
    stage.direction = DIRECTIONS[settings["direction"]]
    stage.records, stage.stays = _build_records(settings, lengths), Stays(lengths)
    stage.shares = floats(lengths)
    stage.incidents = Incident(stage.records.day), Incident(stage.records.day)
    stage.reset()
    return stage


def _build_records(settings: "dict[str, Any]", lengths: int) -> "Any":
    from ..stages.records import KINDS, ROW, STILL, Records
    from ..stages.stays import ABOVE, BELOW

    records, block = Records(), settings["range_readings"]
    records.day, records.lengths = max(settings["learn_readings"] // block, 1), lengths
    rarity = log(settings["arl"] / settings["learn_readings"] / _MONTH)
    records.width_margin = max(_MARGIN + _TAIL * rarity, _LEAST_MARGIN)
    records.least_move = least_told_move(settings)
    records.table = floats(ROW * lengths)
    records.first_age = settings["range_age"] // block
    records.first = first = floats(KINDS * min(len(settings["range_highs"]), lengths))
    for length in range(len(first) // KINDS):
        first[KINDS * length + ABOVE] = settings["range_highs"][length]
        first[KINDS * length + BELOW] = -settings["range_lows"][length]
        first[KINDS * length + STILL] = -settings["range_swings"][length]
    return records
