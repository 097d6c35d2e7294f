"""Measure the figures in docs/benchmarks.md. Run it with `python3 tools/dev.py bench`."""

import argparse
from importlib import import_module
from pathlib import Path

from benchmarks import days, skab

PARTS = (
    "board",
    "host",
    "calibration",
    "features",
    "meters",
    "peers",
    "fleet",
    "sensors",
    "history",
    "soak",
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)} (default: all)"
    )
    parser.add_argument("--skab", type=Path, metavar="FOLDER", help=skab.__doc__)
    parser.add_argument("--days", type=Path, metavar="FOLDER", help=days.__doc__)
    parser.add_argument("--port", help="time part `board` on this board, not on the unix port")
    parser.add_argument(
        "--only", default="", metavar="PATTERN", help="of its rows, those that match"
    )
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"no part is named {unknown.pop()}")
    for part in options.parts or ([] if options.skab or options.days else PARTS):
        arguments = (options.port, options.only) if part == "board" else ()
        import_module(f"benchmarks.{part}").main(*arguments)
    if options.days:
        days.main(options.days)
    if options.skab:
        skab.main(options.skab, skab.METHODS | import_module("benchmarks.peers").SKAB_METHODS)


if __name__ == "__main__":
    main()
