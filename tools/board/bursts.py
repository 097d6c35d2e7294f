"""Prints, as JSON, the alarms of a flashed board's Dyadic in bursts and reading by reading."""

import json
from array import array

from ustepwatch import Dyadic


class Counting(Dyadic):
    """Machine code passes over most readings without a call to `update`."""

    updates = 0

    def update(self, x: float) -> bool:
        self.updates += 1
        return super().update(x)


readings = array("H", range(1600))
state = 1
for index in range(len(readings)):
    state = state * 3539 % 65537
    readings[index] = 30000 + state % 139 + (300 if 700 <= index < 1300 else 0)

plain, fast = Dyadic(40), Counting(40)
one_by_one = [(plain.t, plain.change) for x in readings if plain.update(x)]
in_bursts = []
at = fast.update_many(readings)
while at >= 0:
    in_bursts.append((fast.t, fast.change))
    at = fast.update_many(readings, at + 1)
is_native = fast.updates < len(readings) / 2
print("bursts", json.dumps([one_by_one, in_bursts, is_native]))
