import shutil

import pytest

from helpers import noise, stepped, write_csv
from stepwatch.boards import local
from stepwatch.detectors.recipe import Recipe
from stepwatch.workflows.check import check_with

READINGS = stepped(noise(900), (300, 5), (600, -5))
RECIPE = Recipe("Dyadic", {"sigma": 1})


def with_edit(module, old, new):
    """Return a runner whose copy of the firmware is changed."""

    def run(folder, name):
        path = folder / "ustepwatch" / module
        assert old in path.read_text()
        path.write_text(path.read_text().replace(old, new))
        return local.run_module(folder, name)

    return run


def test_agreement():
    result = check_with(READINGS, RECIPE)
    assert (result.alarms, result.ties, result.difference) == (2, [], None)


@pytest.mark.parametrize(
    ("old", "new", "reported"),
    [
        ("_peak <= bound:", "_peak <= 1.2 * bound:", "only the mirror"),
        ("self.t - lag", "self.t - lag - 1", "puts the change"),
        ("self.shift = excess", "self.shift = -excess", "shift"),
        ("sqrt(8)", "sqrt(8.01)", "score"),
    ],
)
def test_a_fault_in_the_firmware_is_a_difference(old, new, reported):
    assert (
        reported
        in check_with(READINGS, RECIPE, with_edit("detectors/detector.py", old, new)).difference
    )


def test_a_tie_at_the_threshold_is_no_difference_and_the_rest_is_still_compared():
    scores = Recipe("Dyadic", {"sigma": 1, "threshold": 100}).mirror().trace(READINGS)[1]
    recipe = Recipe(
        "Dyadic", {"sigma": 1, "threshold": float(100 * scores[:300].max() * (1 - 1e-12))}
    )
    result = check_with(
        READINGS, recipe, with_edit("detectors/detector.py", "<= bound", "<= bound * (1 + 1e-10)")
    )
    assert (result.ties, result.difference) == ([scores[:300].argmax() + 1], None)
    assert result.alarms >= 2


def test_two_equally_good_splits_are_a_tie():
    readings = stepped([0, 0, 1, 2, 2], (0, 0))
    recipe = Recipe("Exact", {"sigma": 1, "threshold": 1.7})
    result = check_with(
        readings,
        recipe,
        with_edit("detectors/detector.py", "> self._peak:", "> self._peak * (1 - 1e-12):"),
    )
    assert (result.ties, result.difference) == ([5], None)


def test_check_on_a_board_writes_nothing_to_it(cli, board, tmp_path):
    log = write_csv(tmp_path / "log.csv", level=READINGS)
    output = cli("check", log, "--sigma", 1, "--detector", "exact", "--port", board.port)
    assert "MicroPython" in output.out and "agree: 900 rows, 2 alarms" in output.out
    assert "no stepwatch installed" in output.err and "installed" not in output.out
    assert not list((tmp_path / "board" / "flash").iterdir())


def test_the_empty_folder_that_a_failed_flash_leaves_is_no_install(cli, board, tmp_path):
    (board._root / "lib" / "ustepwatch").mkdir(parents=True)
    log = write_csv(tmp_path / "log.csv", level=READINGS)
    assert "no stepwatch installed" in cli("check", log, "--sigma", 1, "--port", board.port).err


@pytest.mark.parametrize("place", ["lib", ""])
def test_check_on_a_board_tries_what_is_installed(cli, board, tmp_path, place):
    arguments = write_csv(tmp_path / "log.csv", level=READINGS), "--sigma", 1, "--port", board.port
    installed = board._root / place / "ustepwatch"
    shutil.copytree(local.FIRMWARE, installed)
    assert "the installed firmware on MicroPython" in cli("check", *arguments).out
    shared = installed / "detectors" / "detector.py"
    shared.write_text(shared.read_text().replace("self.t - lag", "self.t - lag - 1"))
    assert "DIFFER" in cli("check", *arguments, status=1).out
    (installed / "detectors" / "dyadic.py").write_text("spoilt (")
    assert "SyntaxError" in cli("check", *arguments, status=2).err


def test_without_micropython_cpython_stands_in_and_that_is_said(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(local, "unix_port", lambda: None)
    output = cli("check", write_csv(tmp_path / "log.csv", level=READINGS), "--sigma", 1)
    assert "on CPython" in output.out and "no MicroPython" in output.err
