"""Take a board through stepwatch's real commands, and print a table of how it did.

Give stock images for a Pico, to run them on the emulator, or the port of a physical board.
"""

import platform
import sys
from argparse import ArgumentParser
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

import ustepwatch
from acceptance.report import Row, markdown, run_steps
from acceptance.steps import STEPS
from acceptance.trial import Trial
from emulator import EmulatedPico, check_image, install
from stepwatch import StepwatchError
from stepwatch.boards.pins import chip_of
from stepwatch.boards.remote import Remote
from stepwatch.cli.signals import interrupt_on_sigterm

_USUAL_PINS = {"pyboard": "A0", "rp2": "26"}  # by platform, where the chip is not known
_WARNING = """\
This will FLASH the board at {port} several times, in about five minutes.
- Its stepwatch setup, profile, learning and waiting events are lost. Flash yours again afterwards.
- A main.py of your own is renamed to main_backup.py. Your other files stay.
- It reads one ADC pin and drives none. You will be asked to unplug it once.
Type yes to go on: """


def _try_board(port: str, is_emulated: bool, cut_power: Callable[[], None], pin: str | None) -> Row:
    remote = Remote(port)
    facts = remote.take_over()
    remote.restart()
    board = (
        f"{'.'.join(map(str, facts.version))}, {'emulated Pico' if is_emulated else facts.platform}"
    )
    with TemporaryDirectory(prefix="stepwatch-") as folder:
        known = chip_of({"chip": facts.machine}).analogue
        pin = pin or (str(known[0]) if known else _USUAL_PINS.get(facts.platform, "26"))
        trial = Trial(port, Path(folder), cut_power, pin, is_emulated=is_emulated)
        return run_steps(board, trial, STEPS)


def _try_image(image: Path, pin: str | None) -> Row:
    try:
        with (
            TemporaryDirectory(prefix="stepwatch-") as folder,
            EmulatedPico(image, Path(folder)) as pico,
        ):
            return _try_board(pico.port, True, pico.cut_power, pin)
    except StepwatchError as error:  # the other images still get their turn
        return Row(image.name, {STEPS[0].name: "**FAILED**"}, {STEPS[0].name: str(error)})


def _ask(words: str) -> str:
    print(words, end="", file=sys.stderr, flush=True)  # stdout is for the table alone
    return sys.stdin.readline().strip().lower()


def _ask_for_power_cut() -> None:
    _ask("Cut all power to the board, plug it in again, and press Enter: ")


def _rows(images: list[Path], port: str | None, pin: str | None) -> list[Row]:
    if port:
        if _ask(_WARNING.format(port=port)) != "yes":
            raise StepwatchError("nothing was changed")
        return [_try_board(port, False, _ask_for_power_cut, pin)]
    for image in images:
        check_image(image)
    install()
    return [_try_image(image, pin) for image in images]


def main(arguments: list[str]) -> int:
    """Return 0 if every step passed, 1 if one failed, and 2 if the run could not be made."""
    parser = ArgumentParser("python3 tools/dev.py board", description=__doc__)
    parser.add_argument("images", nargs="*", type=Path, metavar="IMAGE.uf2")
    parser.add_argument("--port", help="a physical board, which is flashed once you agree")
    parser.add_argument("--pin", help="an ADC pin (default: the chip's first)")
    options = parser.parse_args(arguments)
    if bool(options.images) == bool(options.port):
        parser.error("give either images or --port")
    try:
        with interrupt_on_sigterm():
            rows = _rows(options.images, options.port, options.pin)
    except StepwatchError as error:
        print(f"board: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("\nboard: stopped. A board may be left with a trial's setup", file=sys.stderr)
        return 2
    print(f"stepwatch {ustepwatch.__version__} on {platform.system()}\n")
    print(markdown(rows, STEPS))
    return int(any(row.failures for row in rows))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
