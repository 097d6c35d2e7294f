"""`status` tells older firmware, as each release left it on a board."""

import shutil
from pathlib import Path

import pytest

import stepwatch
from helpers import until
from stepwatch.boards.setup import VERSION
from stepwatch.workflows.firmware_age import _RELEASES

RELEASES = Path(__file__).parent.parent / "releases"


def status_after_hearing(cli, board, database, has_setup=True):
    with stepwatch.Monitor([board.port], database) as monitor:
        note = f"{'setup' if has_setup else 'about'} {board._id}"
        until(monitor, lambda: monitor._journal.note(note) and stepwatch.status(database))
        return cli("status", "--database", database).err


@pytest.mark.parametrize("release", ["0.2.0", "0.3.0"])
def test_a_releases_board_is_told_what_a_flash_brings(cli, board, tmp_path, release):
    shutil.copytree(RELEASES / release / "board", board._root, dirs_exist_ok=True)
    board.reset()
    said = status_after_hearing(cli, board, tmp_path / "a.db", has_setup=release == "0.3.0")
    assert f"firmware is from {release}" in said and "--watch running" in said
    assert ("Wi-Fi" in said) == (release == "0.2.0")


def test_present_firmware_is_not_called_old(cli, flashed, tmp_path):
    assert "firmware" not in status_after_hearing(cli, flashed, tmp_path / "a.db")


def test_every_earlier_version_has_its_words():
    assert [*_RELEASES] == [*range(1, VERSION)]
