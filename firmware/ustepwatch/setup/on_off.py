"""Settings and a range for a sensor that is on or off. The host shares this."""

from ..stages.spells import Spells
from .blocks import first_block, period_readings
from .settings import DEAF, DIRECTIONS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_MONTH = 30  # days between false alarms, for which the margin is
_MARGIN = 2.0
_TAIL = 0.2  # the power of a rarer target by which that grows
_LEAST_MARGIN = 1.5


def on_off_settings(day: float, arl: float) -> "dict[str, Any]":
    """Switching is its ordinary life, so it has no step to find, and is never stuck."""
    block = first_block(day, 0)
    return {
        "noise": (DEAF,),
        "least_move": DEAF,
        "arl": arl,
        "rung_readings": block,
        "learn_readings": period_readings(day, arl),
        "range_readings": block,
        "range_spells": (0, 0),
        "range_counts": (0, 0),
        "recovers": True,
    }


def build_spells(settings: "dict[str, Any]") -> Spells:
    stage, block, day = Spells(), settings["rung_readings"], settings["learn_readings"]
    stage.block, stage.day, stage.hold = block, day // block, settings["hold_readings"] // block
    stage.margin = max(_MARGIN * (settings["arl"] / day / _MONTH) ** _TAIL, _LEAST_MARGIN)
    stage.is_fixed, stage.first_counts = settings["fixed_scale"], settings["range_counts"]
    stage.first_records = tuple(readings / block for readings in settings["range_spells"])
    stage.first_age = settings["range_age"] // block
    stage.direction = DIRECTIONS[settings["direction"]]
    stage.reset()
    return stage
