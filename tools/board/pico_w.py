"""A main.py whose sensor steps once the monitor is there. It prints its loop's longest turn.

The sensor file takes `read` from here.
"""

import gc
import time

from ustepwatch import flashed_app

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

clock: "Any" = time


def read() -> float:
    return 100 * app._board.link.has_host()


app = flashed_app()
longest_ms = 0
gc.collect()
print("heap in use:", gc.mem_alloc())
while True:
    began = clock.ticks_ms()
    wait_ms = app.poll()
    if (turn_ms := clock.ticks_diff(clock.ticks_ms(), began)) > longest_ms:
        longest_ms = turn_ms
        print("longest turn:", longest_ms, "ms")
    app._board.platform.wait(wait_ms)
