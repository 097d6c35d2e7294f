"""The firmware's shape: which part may import which, and what each install holds."""

import ast
import json
import runpy
from graphlib import TopologicalSorter

import stepwatch
from stepwatch.boards.local import FIRMWARE
from stepwatch.boards.remote import Remote

SOURCES = sorted(path for path in FIRMWARE.rglob("*.py") if path.parent.name != "_agents")
LAYERS = ["shared", "detectors", "stages", "companions", "app", "setup"]
# A user's program starts at these, and so they may import all the rest.
ENTRIES = {"_app", "_calibrated", "_flashed", "_flashed_app", "_limit", "_self_calibrating"}


def imports(path, only_at_top=False):
    """Yield the package's files that this one imports as it runs."""
    body = ast.parse(path.read_text()).body
    body = [n for n in body if not (isinstance(n, ast.If) and "TYPE_CH" in ast.unparse(n.test))]
    for node in body if only_at_top else ast.walk(ast.Module(body, [])):
        if isinstance(node, ast.ImportFrom) and node.level:
            yield path.parents[node.level - 1].joinpath(*node.module.split(".")).with_suffix(".py")


def layer(path):
    first, *inside = path.relative_to(FIRMWARE).parts
    return first if inside else "entry" if path.stem in ENTRIES else "shared"


def listed(name):
    package = json.loads((FIRMWARE.parent / name).read_text())
    assert package["version"] == stepwatch.__version__
    assert all(path == source for path, source in package["urls"])
    return [FIRMWARE.parent / path for path, _ in package["urls"]]


def test_imports_have_no_circle():
    graph = {path: set(imports(path)) for path in SOURCES}
    assert sorted(TopologicalSorter(graph).static_order()) == SOURCES
    assert sum(map(len, graph.values())) > len(SOURCES)


def test_imports_point_one_way():
    for path in SOURCES:
        for target in imports(path):
            if layer(path) in LAYERS[:-1]:
                assert layer(target) in LAYERS[: LAYERS.index(layer(path)) + 1], (path, target)


def test_nothing_that_stays_pins_setup_or_an_extra_or_what_is_earlier():
    for path in SOURCES:
        for target in imports(path, only_at_top=True):
            assert layer(target) != "setup" or layer(path) == "setup", (path, target)
            assert layer(target) != "earlier" or layer(path) == "earlier", (path, target)
            if target.parent.name == "extras":
                assert path.parent.name in ("extras", "setup"), (path, target)


def test_the_manifest_freezes_what_mip_installs(monkeypatch):
    monkeypatch.chdir(FIRMWARE.parent)
    said = {}
    build = {"metadata": lambda **words: said.update(words)}
    build["package"] = lambda name, files, opt: said.update(files=[f"{name}/{f}" for f in files])
    runpy.run_path("manifest.py", build)
    assert sorted(FIRMWARE.parent / path for path in said["files"]) == SOURCES
    assert sorted(listed("package.json")) == SOURCES and said["version"] == stepwatch.__version__


CORE_PROGRAM = """
from array import array
import ustepwatch
from ustepwatch import Dyadic, Exact, FixedLag, Windowed, restore, save
readings = array("H", [500 + n % 3 + 40 * (n >= 300) for n in range(320)])
for build in Dyadic, Exact, lambda s: Windowed(s, 50), lambda s: FixedLag(s, 1):
    first, second = build(1), build(1)
    first.update_many(readings[:200])
    restore(second, save(first))
    print("alarm", second.update_many(readings, 200))
try:
    ustepwatch.Calibrated
except ImportError as error:
    print(error)
"""


def test_the_core_installs_alone_in_twelve_files(board):
    core = str(FIRMWARE.parent / "core.json")
    printed = Remote(board.port).run("mip", "install", core, "+", "exec", CORE_PROGRAM)
    assert printed.count("alarm 300") == 4 and "needs all of package.json" in printed
    assert len(listed("core.json")) == len([*board._root.rglob("*.py")]) <= 12


def test_the_whole_library_installs_with_mip_and_leaves_no_setup_loaded(board):
    program = "import sys; from ustepwatch import Limit, SelfCalibrating\n"
    program += "print(Limit(above=1).update(1) or SelfCalibrating().update(1), *sys.modules)"
    package = str(FIRMWARE.parent / "package.json")
    last = Remote(board.port).run("mip", "install", package, "+", "exec", program).splitlines()[-1]
    assert last.startswith("False") and "stages.guard" in last and "setup" not in last
