"""Measure the figures in docs/benchmarks.md."""

import argparse
from pathlib import Path

from benchmarks import calibration, skab

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--skab", type=Path, metavar="FOLDER", help=skab.__doc__)
options = parser.parse_args()
calibration.main()
if options.skab:
    skab.main(options.skab)
