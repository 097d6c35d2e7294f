"""Install from a built wheel and from a git URL, and use each away from the checkout.

The git URL installs the last commit. The demo flashes a simulated board twice.
"""

import subprocess
import sys
import venv
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

ROOT = Path(__file__).resolve().parent.parent
PIP = ("-m", "pip", "--quiet", "--disable-pip-version-check")


def try_install(source: str, folder: Path) -> None:
    def run(*arguments: str, status: int = 0) -> str:
        done = subprocess.run(arguments, cwd=folder, capture_output=True, text=True)
        if done.returncode != status:
            sys.exit(f"{' '.join(arguments)} exited {done.returncode}:\n{done.stdout}{done.stderr}")
        return done.stdout + done.stderr

    def expect(words: str, output: str) -> None:
        if words not in output:
            sys.exit(f"from {source}, expected {words!r} in:\n{output}")

    venv.create(folder, with_pip=True)
    python, stepwatch = str(folder / "bin" / "python"), str(folder / "bin" / "stepwatch")
    run(python, *PIP, "install", source)
    output = run(stepwatch, "demo")
    expect("stepwatch flash --profile", output)
    expect("+400      +", output)
    expect(".[plot]", run(stepwatch, "detect", "log.csv", "--plot", "out.png", status=2))
    package = next(folder.glob("lib/*/site-packages/stepwatch"))
    for shipped in ("py.typed", "report.html", "boards.html", "page.css", "live.js"):
        expect(shipped, " ".join(path.name for path in package.rglob("*")))
    print(f"installed and ran from {source}")


if __name__ == "__main__":
    with TemporaryDirectory() as name, ThreadPoolExecutor() as pool:
        subprocess.run([sys.executable, *PIP, "wheel", "--no-deps", "-w", name, ROOT], check=True)
        sources = [str(next(Path(name).glob("*.whl"))), f"git+{ROOT.as_uri()}"]
        list(pool.map(try_install, sources, [Path(name, "wheel"), Path(name, "git")]))
