"""Install the project into .venv, then run the demo, tests, linters, benchmarks or a trial.

Usage: python3 tools/dev.py {demo,test,quick,lint,bench,board,home-assistant} [ARGUMENT...]

home-assistant installs that into build/, with python3.13. To use one that you have, give the folder
of its virtual environment first. Other arguments go to pytest.
"""

import hashlib
import os
import shutil
import signal
import subprocess
import sys
import venv
from importlib.util import find_spec
from pathlib import Path

if sys.version_info < (3, 11):  # noqa: UP036 (this runs before anything checks the version)
    sys.exit("stepwatch needs Python 3.11 or later")

import tomllib

ROOT = Path(__file__).resolve().parent.parent
VENV = ROOT / ".venv"
STUBS = VENV / "stubs"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
HOME_ASSISTANT = "2025.4.4"
PROJECT = (ROOT / "pyproject.toml").read_text(encoding="utf-8")
GROUPS = tomllib.loads(PROJECT)["dependency-groups"]


def run(*arguments: str | Path, folder: Path = ROOT) -> None:
    signal.signal(signal.SIGINT, lambda *_: None)  # Ctrl-C is for the command, which tidies up
    if status := subprocess.call([PYTHON, *arguments], cwd=folder):
        sys.exit(status)


def install(*arguments: str | Path) -> None:
    """Run pip, unless it has done the same for this pyproject.toml."""
    if not PYTHON.exists():
        if not find_spec("ensurepip"):
            sys.exit("this Python cannot make a virtual environment: install python3-venv")
        venv.create(VENV, with_pip=True, symlinks=os.name != "nt")
    stamp = VENV / hashlib.sha256(f"{arguments}{PROJECT}".encode()).hexdigest()[:16]
    if not stamp.exists():
        print("Installing into .venv ...", file=sys.stderr)
        run("-m", "pip", "install", "--quiet", "--disable-pip-version-check", *arguments)
        stamp.touch()


def demo(arguments: list[str]) -> None:
    install("--editable", ".[all]")
    run("-m", "stepwatch", "demo", *arguments)


def test(arguments: list[str]) -> None:
    install("--editable", ".[all]", *GROUPS["test"])
    # The tests start hundreds of programs, which should each neither compile nor spin threads.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    # Six even on two cores, since a test with a board spends much of its time waiting.
    run("-m", "pytest", "-n", "6", "--dist", "worksteal", *arguments)


def quick(arguments: list[str]) -> None:
    test(["-m", "not slow", "-n", "auto", "--maxprocesses", "4", *arguments])


def bench(arguments: list[str]) -> None:
    install("--editable", ".[all]", *GROUPS["test"], *GROUPS["peers"])
    run("tools/benchmark.py", *arguments)


def board(arguments: list[str]) -> None:
    install("--editable", ".[all]")
    run(ROOT / "tools" / "accept.py", *arguments, folder=Path.cwd())  # where images are named from


def install_home_assistant() -> Path:
    folder = ROOT / "build" / f"home-assistant-{HOME_ASSISTANT}"
    if (stamp := folder / "installed").exists():
        return folder
    python = shutil.which("python3.13")
    if not python or subprocess.call([python, "-m", "venv", folder]):
        sys.exit(f"Home Assistant {HOME_ASSISTANT} needs python3.13, with venv: put it on the PATH")
    print(f"Installing into {folder} ...", file=sys.stderr)
    pip = [str(folder / "bin/pip"), "install", "--quiet", f"homeassistant=={HOME_ASSISTANT}"]
    # Alone at first, for the list of versions that it comes with. Without that, pip searches long.
    versions = folder / "lib/python3.13/site-packages/homeassistant/package_constraints.txt"
    for more in (["--no-deps"], ["--constraint", str(versions), "paho-mqtt"]):
        if subprocess.call([*pip, *more]):
            sys.exit("cannot install Home Assistant: it needs the network, and a C++ compiler")
    stamp.touch()
    return folder


def home_assistant(arguments: list[str]) -> None:
    is_given = arguments and not arguments[0].startswith("-")
    folder = Path(arguments.pop(0)) if is_given else install_home_assistant()
    if not (folder / "bin/hass").exists():
        sys.exit(f"{folder} has no bin/hass: give Home Assistant's virtual environment, or nothing")
    os.environ["STEPWATCH_HOME_ASSISTANT"] = str(folder.resolve() / "bin/python")
    trials = [f"tests/home_assistant/{name}.py" for name in ("trial", "sensors_trial")]
    test([*trials, "--no-skips", "-n", "2", "-raP", *arguments])


def lint(arguments: list[str]) -> None:
    install("--editable", ".[all]", *GROUPS["test"])
    install(*GROUPS["lint"])
    install("--upgrade", "--target", STUBS, *GROUPS["stubs"])
    run("-m", "ruff", "check", *arguments)
    run("-m", "ruff", "format", "--check")
    run("-m", "mypy")
    run("-m", "basedpyright", "--project", "firmware/pyrightconfig.json")


if __name__ == "__main__":
    every = demo, test, quick, lint, bench, board, home_assistant
    tasks = {task.__name__.replace("_", "-"): task for task in every}
    if len(sys.argv) < 2 or sys.argv[1] not in tasks:
        sys.exit(__doc__)
    tasks[sys.argv[1]](sys.argv[2:])
