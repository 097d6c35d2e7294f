import gc
import os
import shutil
from dataclasses import replace

import pytest
from hypothesis import HealthCheck, Phase, settings

import stepwatch
import warm_mpremote
from helpers import fitted, noise
from stepwatch.boards.local import unix_port
from stepwatch.boards.simulated import SimulatedBoard, can_simulate
from stepwatch.cli import main

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    phases=[Phase.explicit, Phase.generate],  # shrinking a long stream takes many minutes
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="fail a test that would be skipped")


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    """What is imported now lasts, so the garbage collector need not go over it again and again."""
    gc.disable()
    try:
        return (yield)
    finally:
        gc.freeze()
        gc.enable()


def pytest_collection_modifyitems(items):
    """The longest test mostly waits, so it goes beside the others, and not after them."""
    items.sort(key=lambda item: item.path.name != "test_acceptance.py")


def pytest_itemcollected(item):
    if {"board", "browser", "broker"} & set(item.fixturenames):  # which wait on other programs
        item.add_marker("slow")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.skipped and item.config.getoption("--no-skips"):
        report.outcome = "failed"
        report.longrepr = f"skipped, and --no-skips is set: {report.longrepr}"
    return report


@pytest.fixture(scope="session")
def micropython():
    return unix_port() or pytest.skip("needs a `micropython` command")


@pytest.fixture
def board(tmp_path):
    if not can_simulate():
        pytest.skip("the simulated board needs MicroPython's unix port on Linux or macOS")
    with SimulatedBoard(tmp_path / "board") as simulated:
        yield simulated


@pytest.fixture(scope="session", autouse=True)
def mpremote_stays_warm():
    if not can_simulate():
        yield
        return
    with warm_mpremote.serving() as address, pytest.MonkeyPatch.context() as environment:
        environment.setenv("WARM_MPREMOTE", address)
        environment.setenv("PYTHONPATH", str(warm_mpremote.STAND_IN), prepend=os.pathsep)
        yield


@pytest.fixture
def cold_mpremote(monkeypatch):
    """Start mpremote afresh for each job, as users do."""
    monkeypatch.delenv("PYTHONPATH", raising=False)


@pytest.fixture(scope="session")
def flashed_files(tmp_path_factory):
    """The first worker that asks flashes a board, and the others wait for its files."""
    if not can_simulate():
        pytest.skip("the simulated board needs MicroPython's unix port on Linux or macOS")
    import fcntl

    own = tmp_path_factory.getbasetemp()
    shared = (own.parent if "PYTEST_XDIST_WORKER" in os.environ else own) / "flashed"
    with open(shared.with_suffix(".lock"), "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not shared.exists():
            flash_cellar(tmp_path_factory.mktemp("cellar")).rename(shared)
    return shared


def flash_cellar(folder):
    profile = replace(fitted(noise(5000, 0, 30_000, 40), rate_hz=50), name="tank")
    stepwatch.save_profile(folder / "profile.json", [profile])
    options = {"name": "cellar", "units": {"tank": "l"}, "below": {"tank": 20_000}, "learn": True}
    with SimulatedBoard(folder) as board:
        stepwatch.flash(
            board.port, adc={"tank": 26, "light": 27}, profile=folder / "profile.json", **options
        )
    return folder / "flash"


@pytest.fixture
def flashed(board, flashed_files):
    """A board named cellar, at 50 Hz: `tank` has a profile and a limit, and `light` learns."""
    shutil.copytree(
        flashed_files, board._root, dirs_exist_ok=True, ignore=shutil.ignore_patterns("state*")
    )
    board.reset()
    return board


@pytest.fixture
def cli(capsys):
    """Run a command, check its exit status, and return its stdout and stderr."""

    def run(*arguments, status=0):
        try:
            actual = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            actual = stop.code
        output = capsys.readouterr()
        assert actual == status, output
        return output

    return run


@pytest.fixture
def browser(tmp_path):
    from chromium import chromium  # which is slow to import

    with chromium(tmp_path / "browser") or pytest.skip("needs chromium and its driver") as chrome:
        yield chrome
