"""A main.py whose sensor steps up to 1, 2, ... whether or not the board has power.

The file `level` is the world, which a power cut does not reset. A step waits for room in the queue.
"""

import os

from ustepwatch import App, Dyadic

with open("last") as file:
    last = int(file.read())
with open("level") as file:
    level = int(file.read())
steady = 0


def read() -> float:
    global level, steady
    steady += 1
    if steady > 20 and level < last and app._link.queue.waiting < 32:
        level, steady = level + 1, 0
        with open("next", "w") as file:
            file.write(str(level))
        os.rename("next", "level")
    return level


app = App({"x": read}, {"x": Dyadic(0.01)}, rate_hz=1000, state_path="state", saves_a_day=1e8)
app.run()
