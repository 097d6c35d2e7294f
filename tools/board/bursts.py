"""Prints, as JSON, the alarms of a flashed board's Dyadic in bursts and reading by reading."""

import json
import sys
from array import array

from ustepwatch import Dyadic

readings = array("H", range(1600))
state = 1
for index in range(len(readings)):
    state = state * 3539 % 65537
    readings[index] = 30000 + state % 139 + (300 if 700 <= index < 1300 else 0)

plain, fast = Dyadic(40), Dyadic(40)
one_by_one = [(plain.t, plain.change) for x in readings if plain.update(x)]
in_bursts = []
at = fast.update_many(readings)
while at >= 0:
    in_bursts.append((fast.t, fast.change))
    at = fast.update_many(readings, at + 1)
is_native = sys.modules["ustepwatch._burst"].is_sound() if "ustepwatch._burst" in sys.modules else 0
print("bursts", json.dumps([one_by_one, in_bursts, is_native]))
