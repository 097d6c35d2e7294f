"""A board tries machine code on a known input before it trusts it."""

import ast
import shutil
from pathlib import Path

import pytest

from helpers import on_micropython
from stepwatch.boards import native
from stepwatch.boards.linker import is_viper
from stepwatch.boards.local import FIRMWARE
from stepwatch.boards.remote import Remote

# What a faulty emitter might make of a loop. MicroPython 1.26 and 1.27 double the index.
FAULTS = {
    "doubles the index": ("        left -= 1\n", "        left -= 1\n        at += at\n"),
    "holds the index": ("        left -= 1\n", "        left -= 1\n        at = 1\n"),
    "shifts wrongly": ("<< 8) - numbers", "<< 7) - numbers", ">> 16", ">> 15"),
}
BURST = """
from array import array
from ustepwatch import Dyadic
from ustepwatch.detectors import burst, dyadic
readings = array("H", [1000 + n * 7 % 5 for n in range(600)] + [1100] * 9)
print(Dyadic(4).update_many(readings), dyadic._burst is burst.update_many)
"""
TIMER = """
from ustepwatch.setup.boards import build_board, given_channels
try:
    build_board(None, given_channels({"a": lambda: 1}, {}, {}), 1000, 20, 32, False)
    print("started")
except RuntimeError as error:
    print(repr(error))
"""


def with_fault(folder, fault):
    """Return the line that puts a copy of the firmware, with that fault, first on the path."""
    shutil.copytree(FIRMWARE, folder / "ustepwatch")
    for name in ("detectors/burst.py", "app/extras/sampler.py"):
        source = (FIRMWARE / name).read_text()
        for sound, faulty in zip(fault[::2], fault[1::2], strict=True):
            source = source.replace(sound, faulty)
        (folder / "ustepwatch" / name).write_text(source)
    return f"sys.path[0] = {str(folder)!r}"


def test_sound_machine_code_is_used(micropython):
    assert on_micropython(micropython, BURST + TIMER) == "600 True\nstarted\n"


@pytest.mark.parametrize("fault", FAULTS.values(), ids=FAULTS)
def test_with_faulty_code_a_burst_takes_the_plain_path_and_the_timer_stops(
    micropython, tmp_path, fault
):
    printed = on_micropython(micropython, with_fault(tmp_path, fault) + BURST + TIMER)
    burst, error = printed.splitlines()
    assert burst == "600 False"
    assert "faulty machine code" in error and len(error) <= 100  # all that a `halt` frame holds


def test_no_viper_index_lives_in_a_register():
    """A function's first three locals do, and MicroPython 1.26 and 1.27 overwrite them."""
    trees = [ast.parse(path.read_text()) for path in FIRMWARE.rglob("*.py")]
    functions = [
        node for tree in trees for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)
    ]
    vipers = [function for function in functions if is_viper(function)]
    assert len(vipers) >= 2
    for function in vipers:
        in_registers = {argument.arg for argument in function.args.args[:3]}
        indices = [node.slice for node in ast.walk(function) if isinstance(node, ast.Subscript)]
        assert len(in_registers) == 3 and not in_registers & set(map(ast.unparse, indices))


@pytest.mark.parametrize(
    "faulty", ["-x / 2", "x * 2", "x.nothing"], ids=["sound", "wrong", "raises"]
)
def test_the_hosts_machine_code_is_tried_on_the_board(board, tmp_path, monkeypatch, faulty):
    remote = Remote(board.port)
    facts = remote.take_over()
    if not native.native_flags(facts.native):
        pytest.skip("needs a MicroPython for x86-64")
    probe = Path(tmp_path, native._PROBE.name)
    probe.write_text(native._PROBE.read_text().replace("-x / 2", faulty))
    monkeypatch.setattr(native, "_PROBE", probe)
    trusted, warnings = native.trusted_native(remote, facts.native)
    assert (trusted, len(warnings)) == ((facts.native, 0) if faulty == "-x / 2" else (0, 1))
