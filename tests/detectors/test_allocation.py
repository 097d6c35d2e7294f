"""An update allocates nothing larger than a float, so no heap is too fragmented for it."""

import pytest

from helpers import DETECTORS, noise, on_micropython, stepped
from lives import EVERY_EARLIER_STAGE, EVERY_STAGE, WHITE
from machines import ERRATIC

LEAK = {"watch": "counter", "above": 0, "dropout_readings": 2, "flicker": 0.5}
LEAK |= {"rest_readings": [1, 3], "flow_readings": [2, 6]}
CASES = [(name, {"sigma": 1, **options}) for name, options in DETECTORS] + [
    ("Calibrated", EVERY_STAGE),
    ("Calibrated", EVERY_STAGE | {"hold_readings": 0, "min_step": 0, "rungs": [0.3, 0.3]}),
    ("Calibrated", EVERY_EARLIER_STAGE),
    ("Calibrated", EVERY_EARLIER_STAGE | {"hold_readings": 0, "day_readings": 0, "sure_step": 30}),
    ("Calibrated", WHITE | {"watch": "slope", "block": 2, "threshold": 2, "spike_size": 0}),
    ("Calibrated", WHITE | {"watch": "spread", "block": 4, "least_spread": 0.1, "threshold": 2}),
    ("Calibrated", WHITE | {"watch": "counter", "threshold": 2, "spike_size": 0}),
    ("Calibrated", WHITE | {"watch": "angle"}),
    ("Calibrated", WHITE | ERRATIC),
    ("Limit", {"above": 10}),
    ("Limit", LEAK),
]
PRELUDE = """
import gc, micropython, ustepwatch
from array import array
nan = float("nan")
readings = array("d", {readings})
update = ustepwatch.{name}(**{options}).update
"""
# A float asks for half a block. A frame on the heap is freed again, but what it asked for counts.
COUNT = """
def run():
    alarms = 0
    for at in range(len(readings)):
        x = readings[at]
        if at % 16 == 0:
            gc.collect()
        held, asked = gc.mem_alloc(), micropython.mem_total()
        alarms += update(x)
        if gc.mem_alloc() - held != 2 * (micropython.mem_total() - asked):
            return -at
    return alarms
print(run())
"""
FRAGMENT = """
def run():
    live, alarms = [None] * 8000, 0
    try:
        for at in range(8000):
            live[at] = at + 0.5
    except MemoryError:
        for at in range(0, 8000, 2):
            live[at] = None
    try:
        gc.collect()
        [0] * 12
        return -1
    except MemoryError:
        for at in range(len(readings)):
            alarms += update(readings[at])
    return alarms
print(run())
"""


@pytest.mark.slow
@pytest.mark.parametrize(("name", "options"), CASES)
def test_an_update_allocates_only_floats_and_works_in_a_fragmented_heap(micropython, name, options):
    readings = stepped(noise(1500), (700, 40), (830, -40), (1000, 25)).round(2)
    readings[900:920], readings[300], readings[1100:1120] = float("nan"), 99, 25
    prelude = PRELUDE.format(readings=readings.tolist(), name=name, options=options)
    alarms = int(on_micropython(micropython, prelude + COUNT, "-X", "heapsize=800k"))
    assert alarms > 0
    assert int(on_micropython(micropython, prelude + FRAGMENT, "-X", "heapsize=360k")) == alarms
