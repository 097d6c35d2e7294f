"""Play logs through a small Home Assistant and a hosted board, each as a house of its own.

Run it with pytest and -s. STEPWATCH_RECORDINGS holds the logs' paths. Their first two weeks are
history. After the rest, each temperature climbs, as if its room's heating had stuck on.
"""

import os
from collections import Counter

import numpy as np
import pytest
from test_home_assistant import Pair

import stepwatch
from lives import rise

HISTORY_S, WEEK_S = 14 * 86400, 7 * 86400
FAILURE_C, RISING_S, FAILURE_S = 15, 3 * 3600, 12 * 3600


@pytest.mark.parametrize("path", os.environ["STEPWATCH_RECORDINGS"].split())
def test_false_alarms_stay_within_twice_the_budget_and_a_failure_is_told(house, path):
    pair, channels = Pair(house), stepwatch.read_log(path)
    period_s = round(1 / channels[0].rate_hz)
    logs = {f"sensor.{channel.name}": channel.with_gaps() for channel in channels}
    first, end = HISTORY_S // period_s, min(map(len, logs.values()))

    def play(row):
        for name, value in row.items():
            pair.home.set(name, "unavailable" if np.isnan(value) else f"{value:.10g}")
        pair.follower.listen(0)
        pair.follower.go_round()
        house.wait(period_s // 60)

    for name, readings in logs.items():
        pair.home.add_recorded(name, readings[:first], period_s)
    pair.start()
    for at in range(first, end):
        play({name: readings[at] for name, readings in logs.items()})
    told, weeks = house.told(), (end - first) * period_s / WEEK_S
    alarms = [name for name, kind in told if kind not in ("dead", "stuck")]
    print(f"\n{path}: {len(alarms)} alarms in {weeks:.1f} weeks: {Counter(told)}")

    hours, day = {}, 86400 // period_s
    last = {name: logs[name][end - day : end] for name in logs}  # so that the day goes on
    warming = FAILURE_C * rise(FAILURE_S // period_s, 0, RISING_S / period_s)
    for at, degrees in enumerate(warming):
        play({name: one[at] + degrees * name.endswith("_c") for name, one in last.items()})
        for name, _ in house.told():
            hours.setdefault(name, round((at + 1) * period_s / 3600, 1))
    print(f"The failure is told after these hours: {hours}")
    assert {one.name for one in channels if one.name.endswith("_c")} - {"outside_c"} <= hours.keys()
    assert len(alarms) <= 2 * weeks
