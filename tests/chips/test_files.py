"""A flash is few files, and a board loads none that its setup does not need."""

import ast
import json
from hashlib import sha256
from pathlib import Path

import pytest

import stepwatch
from helpers import fitted, noise, on_micropython
from stepwatch.boards import bundle, install, linker
from stepwatch.boards import setup as setups

RELEASED = Path(__file__).parents[1] / "releases" / "0.2.0"
SPARE = {"_ladder", "_day", "_self_calibrating", "_features", "_hold", "_earlier"}


def test_a_first_flash_is_few_files(flashed_files):
    written = [path for path in flashed_files.rglob("*.*") if not path.name.startswith("last")]
    assert 10 < len(written) <= 36


@pytest.mark.parametrize("in_use", [(), ("stages", "earlier")], ids=["none", "all"])
def test_no_module_is_doubled_and_none_hides_anothers_name(in_use):
    paths = linker.module_paths()
    groups = linker.flashed_groups(name for name in paths if paths[name].parent.name in in_use)
    members = [name for group in groups.values() for name in group]
    assert len(members) == len(set(members))
    for name, source in linker.linked_sources(groups).items():
        tops = ast.parse(source).body
        names = [getattr(node, "name", None) for node in tops]
        names += [node.targets[0].id for node in tops if isinstance(node, ast.Assign)]
        assert len([*filter(None, names)]) == len({*filter(None, names)}), name


def test_slow_flash_memory_gets_minutes_for_every_step_of_a_copy():
    class Patient:
        def call(self, *_, then=(), timeout_s=0):
            assert timeout_s > 200 and "cp" not in then  # which gives an `open` ten seconds
            steps.append(then)

        def ask(self, *_, timeout_s=0):
            assert timeout_s > 200
            return {"checksums": [sha256(b"code").hexdigest()]}

    steps = []
    install.install(Patient(), {"lib/a.mpy": b"code"}, [], None, True, print)
    assert len(steps) == 2


def loaded_by(micropython, folder, profiles, flashed_for):
    """Return the modules that stay, and what the detectors make of a step."""
    (folder / "ustepwatch").mkdir(parents=True)
    for name, code in bundle.firmware_files(6, 0, setups.stages_of(flashed_for)).items():
        (folder / "ustepwatch" / name).write_bytes(code)
    source = f"""
sys.path[0] = {str(folder)!r}
from ustepwatch import Calibrated
alarms = []
for settings in {[profile.settings for profile in profiles]}:
    one = Calibrated(**settings)
    alarms.append([one.t for n in range(900) if one.update(n * n % 11 / 4 + 999 * (n > 600))])
import json; print(json.dumps([list(sys.modules), alarms]))
"""
    modules, alarms = json.loads(on_micropython(micropython, source))
    return {name.rpartition(".")[2] for name in modules}, alarms


@pytest.mark.slow
def test_a_profile_loads_spare_modules_only_if_it_came_after_the_flash(micropython, tmp_path):
    profiles = stepwatch.load_profile(RELEASED / "default.profile.json")
    profiles += [fitted(noise(5000), rate_hz=1, hold_s=5)]
    profiles += [fitted(noise(5000), rate_hz=100, block_s=0.1)]
    exact, alarms = loaded_by(micropython, tmp_path / "with", profiles, profiles)
    later, the_same = loaded_by(micropython, tmp_path / "later", profiles, [])
    assert not exact & SPARE and later >= {"_ladder", "_features", "_hold", "_earlier"}
    assert not any(name.startswith("setup") for name in exact | later)
    assert alarms == the_same and all(alarms)
