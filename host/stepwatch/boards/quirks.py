"""What a board's MicroPython and its family of chips mean for a setup."""

from typing import Any

from stepwatch.boards.remote import Facts
from stepwatch.errors import StepwatchError
from ustepwatch.setup.chips import family

_OLDEST = (1, 19)
_SOUND = (1, 20)


def check_board(facts: Facts, watchdog: bool | None) -> None:
    if facts.name != "micropython" or facts.version < _OLDEST:
        raise StepwatchError(
            f"the board runs {facts.name} {'.'.join(map(str, facts.version))}: install "
            "MicroPython 1.19 or later from micropython.org/download"
        )
    if facts.lacks:
        raise StepwatchError(
            f"this MicroPython lacks {' and '.join(facts.lacks)}, so it cannot report to a host: "
            "install the detectors alone with `mpremote mip install`"
        )
    if "ustepwatch" in facts.files:
        raise StepwatchError(
            "the board's own /ustepwatch folder would hide the new firmware: rename or remove it"
        )
    if watchdog and not facts.has_watchdog:
        raise StepwatchError(f"this board ({facts.platform}) has no watchdog: leave out --watchdog")


def suit_board(facts: Facts, setup: dict[str, Any]) -> list[str]:
    """Fit the setup to the board, and return warnings."""
    warnings = []
    if setup["watchdog"] and not facts.has_watchdog:
        setup["watchdog"] = False
        warnings.append("this board has no watchdog, so the earlier --watchdog is turned off")
    has_drive = family(facts.platform).has_drive
    if setup["save"] is None:
        setup["save"] = not has_drive
    if has_drive:
        warnings.append(
            "if the board shows up as a drive, eject it before each flash, or its files may be "
            "damaged. For that reason, use --save only if the drive is never mounted"
        )
    if facts.version < _SOUND:
        warnings.append(
            "on MicroPython 1.19, a program that holds the port open without reading can stop a "
            "Pico for good: install a newer one, or use --watchdog"
        )
    return warnings
