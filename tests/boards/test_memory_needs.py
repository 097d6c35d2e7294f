"""The least heap in which a board lives, on the unix port, and what is done about less."""

import re
from pathlib import Path

import pytest

import least_heap
import stepwatch
from helpers import collect, fitted, heard, noise, until
from stepwatch import SimulatedBoard

MANUAL = (Path(__file__).parents[2] / "docs" / "boards.md").read_text()
HEAP_KB = 135  # too little for a board that learns, and 20 more too little for two setups
TOO_MUCH = {"learn": True, "queue_length": 1024}
pytestmark = pytest.mark.slow


def stated_kb(row):
    """Return the unix port's figure, which is the second in its row."""
    return float(re.search(rf"\| {row}[^|]*\|[^|]*\| ([\d.]+) ", MANUAL)[1])


def test_the_least_heap_is_what_the_manual_says(micropython):
    with least_heap.on_unix_port(least_heap.freezer_files()) as run:
        held_kb = least_heap.live(run, 200).held_bytes / 1000
        assert stated_kb("holds") - 2 <= held_kb <= stated_kb("holds")
        for row, is_changed in ("lives in", False), ("takes a profile", True):
            stated = round(stated_kb(row))
            least = least_heap.least_kb(run, is_changed, round(0.92 * stated), stated + 1)
            assert 0.94 * stated <= least <= stated
            for more in (0, 3, 10):  # since a heap can also be unlucky
                assert not least_heap.live(run, stated + more, is_changed).failed_while


def test_the_readme_gives_the_picos_figure():
    pico_kb = re.search(r"\| lives in[^|]*\| (\d+) ", MANUAL)[1]
    assert f"{pico_kb} KB of free memory" in (Path(__file__).parents[2] / "README.md").read_text()


def test_from_romfs_it_lives_in_much_less(micropython):
    with least_heap.on_unix_port(least_heap.freezer_files(), from_romfs=True) as run:
        stated = round(stated_kb("the same, from ROMFS"))
        assert not least_heap.live(run, stated, is_changed=False).failed_while
    assert stated < 0.8 * stated_kb("lives in")


@pytest.mark.parametrize("options", [{}, {"rate_hz": 10, "traces": False}, {"rate_hz": 1 / 60}])
def test_a_setup_that_passes_its_trial_does_not_run_out_later(micropython, options):
    with least_heap.on_unix_port(least_heap.freezer_files(**options)) as run:
        outcomes = {least_heap.live(run, kb, False).failed_while for kb in range(122, 154, 3)}
    assert outcomes == {"trying", ""}


def test_flash_refuses_what_would_run_out_and_says_what_to_drop(micropython, tmp_path):
    with SimulatedBoard(tmp_path, heap_kb=HEAP_KB) as board:
        stepwatch.flash(board.port, adc={"tank": 26}, above=31_000, rate_hz=10)
        before = heard(board).setup
        with pytest.raises(
            stepwatch.StepwatchError, match=r"MemoryError.*as it was.*--no-traces \(4"
        ):
            stepwatch.flash(board.port, learn=True)
        with pytest.raises(stepwatch.StepwatchError, match=r"nothing was changed.*each channel"):
            stepwatch.flash(board.port, adc={f"t{n}": 26 for n in range(16)}, **TOO_MUCH)
        assert heard(board).setup == before


def test_a_board_with_no_room_for_two_setups_takes_one_by_restart(cli, micropython, tmp_path):
    profile = fitted(noise(5000, 0, 30_000, 40), rate_hz=10)
    stepwatch.save_profile(tmp_path / "profile.json", [profile])
    with SimulatedBoard(tmp_path, heap_kb=HEAP_KB + 20) as board:
        stepwatch.flash(board.port, adc={"tank": 26}, learn=True, rate_hz=10)
        said = cli("board", "--port", board.port, "--profile", tmp_path / "profile.json")
        assert "no memory for both" in said.err and "by a profile" in said.out
        with stepwatch.Monitor([board.port], tmp_path / "a.db") as monitor:
            until(monitor, lambda: monitor._readers[0].status.uptime_s > 6)
            board.set_level(26, 31_000)
            assert collect(monitor, 1)[0].shift == pytest.approx(1000, abs=200)
