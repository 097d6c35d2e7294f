"""From an alarm's levels to its move, and back. Angles go round."""

from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from stepwatch.arrays import Floats

Level = TypeVar("Level", float, "Floats")


def move_to(level: Level, before: float, shift: float, kind: str | None) -> Level:
    """An angle is taken to have turned the way that is nearest to `shift`."""
    move = level - before
    return shift + (move - shift + 180) % 360 - 180 if kind == "angle" else move


def level_at(move: float, before: float, kind: str | None) -> float:
    return (before + move) % 360 if kind == "angle" else before + move
