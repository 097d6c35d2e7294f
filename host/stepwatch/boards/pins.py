"""Hold a setup's pins against the table of chips. Of an unknown chip, the board itself judges."""

import re
from collections.abc import Iterable, Sequence
from itertools import groupby

from stepwatch.boards.sensor_pins import pins_in
from stepwatch.boards.setup import Setup
from stepwatch.errors import StepwatchError
from ustepwatch.setup.chips import Chip, models


def chip_of(setup: Setup) -> Chip:
    known = (chip for chip in models() if re.search(chip.pattern, setup.get("chip", "")))
    return next(known, Chip())


def check_chip_pins(setup: Setup, sensor: bytes = b"") -> None:
    """A sensor file is its owner's code, so it is refused only for what Wi-Fi would break."""
    chip = chip_of(setup)
    for pin in setup["adc"].values():
        if fault := _fault(setup, pin, is_analogue=True):
            raise StepwatchError(f"pin {pin} {fault}: {_analogue_cure(chip)}")
        if chip.analogue and _number(setup, pin) not in (None, *chip.analogue, *chip.lost_to_wifi):
            raise bad_pin(setup, pin)
    if (pin := setup["alarm_pin"]) is not None:
        if fault := _fault(setup, pin, is_analogue=False):
            raise StepwatchError(f"pin {pin} {fault}: choose another --alarm-pin, such as LED")
        if _number(setup, pin) in chip.no_outputs:
            raise StepwatchError(
                f"on the {chip.name}, --alarm-pin cannot drive {_listed(chip.no_outputs)}: "
                "choose another"
            )
    for pin, is_analogue in pins_in(sensor) if setup.get("wifi") else ():
        if fault := _fault(setup, pin, is_analogue):
            cure = _analogue_cure(chip) if is_analogue else "take another"
            raise StepwatchError(f"the sensor file uses pin {pin}, which {fault}: {cure}")


def check_free_pins(setup: Setup, placed: Iterable[str]) -> None:
    """Check only the channels that get a pin now, since a release let two share one."""

    def plain(pin: int | str) -> int | str:
        return pin if (number := _number(setup, pin)) is None else number

    users = [*setup["adc"].items(), ("the alarm", setup["alarm_pin"])]
    for name in reversed([*placed]):
        for other, pin in users:
            if other != name and pin is not None and plain(pin) == plain(setup["adc"][name]):
                raise StepwatchError(f"{other} is on pin {pin} already: choose another for {name}")


def wifi_warnings(setup: Setup) -> list[str]:
    """The board's own programs may turn its radio on."""
    chip = chip_of(setup)
    return [
        f"pin {pin} cannot be read if a program of yours turns Wi-Fi on: {_analogue_cure(chip)}"
        for pin in setup["adc"].values()
        if _number(setup, pin) in chip.lost_to_wifi
    ]


def bad_pin(setup: Setup, pin: int | str, is_analogue: bool = True) -> StepwatchError:
    if not is_analogue:
        return StepwatchError(f"this board has no pin {pin}: choose another --alarm-pin")
    chip = chip_of(setup)
    return StepwatchError(
        f"pin {pin} is no analogue pin on this {chip.name}: {_analogue_cure(chip)}"
    )


def _fault(setup: Setup, pin: int | str, is_analogue: bool) -> str | None:
    chip, number = chip_of(setup), _number(setup, pin)
    if number in chip.of_radio:
        return f"belongs to the {chip.name}'s radio"
    if is_analogue and setup.get("wifi") and number in chip.lost_to_wifi:
        return f"cannot be read while the {chip.name}'s Wi-Fi is on"
    return None


def _number(setup: Setup, pin: int | str) -> int | None:
    spelt = re.fullmatch(r"(?:GP|GPIO)?([0-9]{1,9})", str(pin), re.IGNORECASE)
    return setup.get("pin_numbers", {}).get(pin, int(spelt[1]) if spelt else None)


def _analogue_cure(chip: Chip) -> str:
    return f"take {_listed(chip.analogue) or 'one that its pinout marks as ADC'}"


def _listed(pins: Sequence[int]) -> str:
    """Return, say, "1, 3, 6 to 11"."""
    groups = groupby(enumerate(pins), lambda pair: pair[1] - pair[0])
    runs = ([pin for _, pin in run] for _, run in groups)
    return ", ".join(f"{run[0]} to {run[-1]}" if run[1:] else str(run[0]) for run in runs)
