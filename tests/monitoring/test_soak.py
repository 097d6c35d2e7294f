import sys

import pytest


@pytest.mark.slow
def test_every_alarm_gets_through_every_fault():
    if sys.platform != "linux":
        pytest.skip("needs Linux")
    from benchmarks.soak import FAULTS, MOSQUITTO, soak

    if not MOSQUITTO:
        pytest.skip("needs mosquitto")
    counts, made = soak(300, 1)
    assert len(made) == len(FAULTS)
    assert counts["stored"] == dict.fromkeys(range(1, 301), 1)
    assert counts["published"].keys() == counts["commands"].keys() == counts["stored"].keys()
