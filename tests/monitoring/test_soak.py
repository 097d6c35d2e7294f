import sys
import time

import pytest

from benchmarks.heap import write_flashed_package
from benchmarks.router import Router, give_radio
from helpers import STAIRCASE, monitoring, wait_for
from stepwatch import stored_events
from stepwatch.boards.linker import linked_program
from stepwatch.boards.wifi import read_wifi
from stepwatch.link.keys import Keys

CALLING = """
from ustepwatch._wifi import Wifi
app._board.link.wifi = Wifi(app._board.link.port, app._board.clock, "wifi.json")
app.run()
"""


@pytest.mark.slow
def test_every_alarm_gets_through_every_fault():
    if sys.platform != "linux":
        pytest.skip("needs Linux")
    from benchmarks.soak import FAULTS, soak
    from local_broker import MOSQUITTO

    if not MOSQUITTO:
        pytest.skip("needs mosquitto")
    counts, made = soak(300, 1, pause_s=0.4)
    assert len(made) == len(FAULTS)
    assert counts["stored"] == dict.fromkeys(range(1, 301), 1)
    assert counts["published"].keys() == counts["commands"].keys() == counts["stored"].keys()


def test_every_alarm_gets_through_calls_that_are_stalled_cut_and_half_closed(board, tmp_path):
    database, count = tmp_path / "alarms.db", 400
    main = STAIRCASE.format(count=count, name="x", length=32, paced=True)
    write_flashed_package(board._root / "lib")
    (board._root / "main.py").write_text(linked_program(main.replace("app.run()", CALLING)))

    def stall():  # until the board's queue is full, and it repeats what is already on its way
        router.is_stalled = True
        time.sleep(0.7)
        router.is_stalled = False

    def await_events(wanted):
        wait_for(lambda: router.is_busy and len(events) >= wanted)

    with Router() as router:
        wifi = read_wifi(give_radio(board), router.address)
        (board._root / "wifi.json").write_bytes(wifi.file(Keys(database).provide(board._id)))
        with monitoring([], database, listen=f"127.0.0.1:{router.monitor_port}") as events:
            board.reset()
            for fault in (stall, router.cut, lambda: router.half_close(0)):
                await_events(len(events) + 20)
                fault()
            assert len(events) < count
            wait_for(lambda: sum(event.event == "alarm" for event in events) >= count)
    shifts = [round(event.shift) for event in stored_events(database) if event.event == "alarm"]
    assert sorted(shifts) == list(range(1, count + 1))
