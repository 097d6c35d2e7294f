"""A main.py whose sensor steps up to 1, 2, ... whether or not the board has power.

The file `level` is the world, which a power cut does not reset. A step waits for room in the queue.
The sensor file takes `read` from here.
"""

import os

from ustepwatch import flashed_app

with open("last") as file:
    last = int(file.read())
with open("level") as file:
    level = int(file.read())
steady = 0


def read() -> float:
    global level, steady
    steady += 1
    if steady > 20 and level < last and app._board.queue.waiting < 30:
        level, steady = level + 1, 0
        with open("next", "w") as file:
            file.write(str(level))
        os.rename("next", "level")
    return level


app = flashed_app()
assert app._board.saver
app._board.saver.saves_a_day = app._board.saver.allowance = 1e8
app.run()
