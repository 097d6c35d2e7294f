"""What the firmware costs a board, and that every port can compile it."""

import doctest
import sys

import pytest

import stepwatch
import ustepwatch
from benchmarks.heap import heap_32_bit, write_flashed_package
from helpers import fitted, noise, on_micropython, stepped, wait_for
from lives import EVERY_STAGE, room
from stepwatch import plan
from stepwatch.boards import bundle
from stepwatch.boards.linker import joined_groups
from stepwatch.boards.local import FIRMWARE

DETECTORS = ["Dyadic", "Exact", "Windowed", "FixedLag", "Calibrated", "Limit"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "options", "budget"),
    [("Dyadic", {}, 1500), ("Exact", {}, 1700), ("Windowed", {"window": 500}, 500 * 8 + 700)],
)
def test_heap_on_a_32_bit_micropython_is_small_and_fixed(name, options, budget):
    early, late = heap_32_bit(name, options, "d")
    assert 500 < early <= budget and late <= early + 32


@pytest.mark.slow
def test_plan_states_the_heap_of_a_single_precision_board():
    settings, options = fitted(noise(20_000), rate_hz=1).settings, plan(1, 0.5).options
    assert len(options) == 3
    for option in options:
        chosen = {"detector": option.detector, "window": option.window or 2}
        early, late = heap_32_bit("Calibrated", settings | chosen, "f")
        assert option.ram_bytes - 200 < early <= option.ram_bytes and late <= early + 32, option


@pytest.mark.slow
def test_a_rooms_channel_holds_about_6_kb():
    settings = fitted(room(4, day=86_400), rate_hz=1).settings
    assert {"day_moves", "rungs", "rail_readings"} <= settings.keys()
    early, late = heap_32_bit("Calibrated", settings, "f", jump=50)
    assert 2000 < early <= 6400 and late <= early + 32


def test_a_stage_that_is_off_is_not_imported(micropython):
    source = "from ustepwatch import Calibrated; Calibrated(noise=[1]); print(*sys.modules)"
    loaded = {name.rpartition(".")[2] for name in on_micropython(micropython, source).split()}
    assert "guard" in loaded and not loaded & {"earlier", "pace", "min_step", "hold"}


@pytest.mark.parametrize("path", sorted(FIRMWARE.parent.rglob("*.py")), ids=lambda path: path.name)
def test_every_firmware_file_compiles_with_mpy_cross(path, tmp_path):
    import mpy_cross

    assert mpy_cross.run("-march=armv6m", "-o", str(tmp_path / "out.mpy"), str(path)).wait() == 0
    assert (tmp_path / "out.mpy").read_bytes()[:2] == b"M\x06"


def test_every_public_name_loads_from_the_flashed_package(micropython, tmp_path):
    write_flashed_package(tmp_path)
    names = sorted(ustepwatch._MODULES)
    source = f"sys.path.insert(0, {str(tmp_path)!r}); import ustepwatch\n"
    source += f"print(ustepwatch.__file__, *(getattr(ustepwatch, n).__name__ for n in {names}))"
    path, *loaded = on_micropython(micropython, source).split()
    assert path.startswith(str(tmp_path)) and loaded == names


@pytest.mark.slow
def test_machine_code_raises_the_alarms_that_bytecode_does(micropython, tmp_path):
    native = int(on_micropython(micropython, "print(sys.implementation._mpy >> 8)"))
    if native >> 2 != 2:
        pytest.skip("needs a MicroPython for x86-64")
    write_flashed_package(tmp_path, native)
    assert (tmp_path / "ustepwatch" / "_calibrated.mpy").read_bytes()[2] == native
    readings = stepped(noise(3000), (700, 40), (830, -40), (1900, 2), (2500, 9)).tolist()
    source = f"""
from ustepwatch import Calibrated, Dyadic, Exact, Windowed
for one in Dyadic(1), Exact(1), Windowed(1, 200), Calibrated(**{EVERY_STAGE}):
    print([(one.t, one.change, one.shift) for x in {readings} if one.update(x)], one.score())
"""
    plain = on_micropython(micropython, source)
    assert plain.count("(701, 700") == 3
    assert on_micropython(micropython, f"sys.path[0] = {str(tmp_path)!r}{source}") == plain


def test_machine_code_is_not_made_for_another_version_of_its_interface():
    assert bundle.native_flags(4 * 4 + 1) == bundle.native_flags(10 * 4 + 3) == []


def test_a_board_without_wifi_loads_none_of_it(flashed):
    (flashed._root / "main.py").write_text(
        "import sys, ustepwatch; ustepwatch.flashed_app().poll()\n"
        "with open('loaded', 'w') as file: print(*sys.modules, '.', file=file)"
    )
    flashed.reset()
    report = flashed._root / "loaded"
    wait_for(lambda: report.exists() and report.read_text().endswith(".\n"))
    loaded = {name.rpartition(".")[2] for name in report.read_text().split()}
    loaded.update(*(members for name, members in joined_groups().items() if name in loaded))
    assert "_app" in loaded and not loaded & {"_wifi", "_call", "_calls", "_lookup"}


def test_one_detector_loads_only_what_it_needs(micropython):
    output = on_micropython(micropython, "from ustepwatch import Windowed; print(*sys.modules)")
    assert {name.removeprefix("ustepwatch") for name in output.split()} == {
        "",
        "._numbers",
        ".detectors",
        ".detectors.detector",
        ".detectors.windowed",
    }


@pytest.mark.parametrize(
    "detector",
    [getattr(ustepwatch, name) for name in [*DETECTORS, "SelfCalibrating"]]
    + [getattr(stepwatch, name) for name in DETECTORS],
)
def test_each_detectors_example_runs(detector):
    result = doctest.testmod(sys.modules[detector.__module__])
    assert result.attempted and not result.failed
