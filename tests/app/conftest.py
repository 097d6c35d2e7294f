from pathlib import Path

import pytest

from helpers import on_micropython
from stepwatch.link.frames import FrameParser

PRELUDE = f"""
sys.path.insert(0, {str(Path(__file__).parent.parent / "support")!r})
from fake_board import Cable, clock, run
from ustepwatch import App, Dyadic
from ustepwatch._wire import encode
def square(): return clock.elapsed // 1000 % 2 * 100
"""


@pytest.fixture
def simulate(micropython):
    """Return the frames that a program sends, and the last line that it prints itself."""

    def run(source):
        output = on_micropython(micropython, PRELUDE + source)
        printed = [line for line in output.splitlines() if not line.startswith("#SW")]
        return FrameParser().feed(output.encode()), printed[-1] if printed else None

    return run
