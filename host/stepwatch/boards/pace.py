"""How a board keeps up with its rate: sample by sample, or with a timer and in blocks."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from stepwatch.errors import StepwatchError
from stepwatch.profile import ChannelProfile
from ustepwatch.setup.chips import family
from ustepwatch.setup.profiles import class_for
from ustepwatch.setup.settings import MOST_BLOCK

if TYPE_CHECKING:  # a board on this computer imports this file, and needs no serial port
    from stepwatch.boards.remote import Facts

LEAST_HZ = 2e-5
MOST_HZ = 4000  # with a timer, over all channels
MOST_UNTIMED_HZ = 1000
BRISK_HZ = 10  # samples or blocks, above which speed is worth some heap
STEADY_HZ = 100  # samples or blocks that a Pico's loop takes between its pauses


def shared_block(profiles: Iterable[ChannelProfile]) -> int:
    """Return the block whose mean and spread are all that these detectors need, or 0."""
    blocks = set()
    for profile in profiles:
        for settings in (profile.settings, *profile.also):
            is_reduced = settings.get("watch", "level") in ("level", "spread")
            is_reduced &= class_for(settings) == "Calibrated"
            is_reduced &= not any(map(settings.get, ("missing", "stuck_readings", "rails")))
            blocks.add(settings.get("block", 1) if is_reduced else 1)
    return int(max(blocks)) if len(blocks) == 1 and 1 < max(blocks) <= MOST_BLOCK else 0


def choose_pace(facts: "Facts | None", setup: dict[str, Any]) -> list[str]:
    """Set `timed` to the block that the board's loop takes, or 0 for no timer. Return warnings.

    Without `facts`, the board is as the last flash found it.
    """
    if facts:
        setup["has_timer"] = family(facts.platform).has_timer and facts.native >= 4
    rate_hz, obstacle = setup["rate_hz"], _obstacle(setup)
    if obstacle and rate_hz > MOST_UNTIMED_HZ:
        raise StepwatchError(f"over {MOST_UNTIMED_HZ} readings a second, {obstacle}")
    block = setup["block"] if setup["profile"] else round(rate_hz / 10)
    setup["timed"] = 0 if obstacle or rate_hz <= STEADY_HZ else block
    if rate_hz / (setup["timed"] or 1) <= STEADY_HZ:
        return []
    cure = f"for a timer to take them, {obstacle}" if obstacle else "calibrate with --block 0.1s"
    return [f"at this rate a Pico misses some samples, which `monitor` counts as late: {cure}"]


def is_brisk(setup: dict[str, Any]) -> bool:
    return setup["rate_hz"] / (setup["timed"] or 1) > BRISK_HZ


def _obstacle(setup: dict[str, Any]) -> str | None:
    if not setup.get("has_timer", setup.get("timed")):
        return "use a Pico or an ESP32 whose MicroPython can compile to machine code"
    if setup["sensor"] or setup["learn"] or setup["limits"]:
        return "use --adc pins with no --sensor, --learn, --above or --below"
    if any(setup.get("missing", {}).values()):
        return "leave out --missing"
    if setup["profile"] and not setup["block"]:
        return "calibrate with --block 0.1s"
    if setup["rate_hz"] * len(setup["adc"]) > MOST_HZ:
        return f"keep all pins together to {MOST_HZ} readings a second"
    return None
