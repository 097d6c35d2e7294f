"""A board as `flash` would leave it, for tests whose subject is what comes after."""

import json
import shutil

from stepwatch.boards import setup as setups


def start_as_flashed(
    board, flashed_files, sensor=None, profiles=(), above=None, below=None, **options
):
    """Copy the `flashed_files` fixture, and start it with another setup. `sensor` is a source."""
    shutil.copytree(
        flashed_files, board._root, dirs_exist_ok=True, ignore=shutil.ignore_patterns("state*")
    )
    folder = board._root / "_stepwatch"
    setup = json.loads((folder / "setup.json").read_text()) | setups.first_setup()
    setup |= {"save": True, "sensor": bool(sensor), "limits": setups.new_limits(above, below, None)}
    setup |= options
    (folder / "profile.json").unlink()
    if profiles:
        (folder / "profile.json").write_bytes(setups.use_profile(setup, list(profiles)))
    if sensor:
        (folder / "sensor.py").write_text(sensor)
    (folder / "setup.json").write_bytes(setups.setup_text(setup))
    board.reset()
