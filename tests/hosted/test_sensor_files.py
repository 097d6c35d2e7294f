"""A sensor file may start programs, change its folder and take its time."""

import fcntl
import os
import signal

import pytest

import stepwatch
from helpers import until, wait_for

pytestmark = pytest.mark.slow

# The lock is held for as long as the program that it starts lives.
UNRULY = """
import fcntl, os, subprocess, time
os.chdir(os.path.dirname(__file__))
lock = open("lock", "w")
fcntl.flock(lock, fcntl.LOCK_EX)
subprocess.Popen("trap '' TERM; sleep 100", shell=True, pass_fds=[lock.fileno()])

def read():
    while os.path.exists("slow"):
        time.sleep(0.01)
    return float(open("level").read())

CHANNELS, UNITS = {"tank": read, "door": bool}, {"tank": "l"}
"""


@pytest.fixture
def monitor(tmp_path):
    (tmp_path / "pi.py").write_text(UNRULY)
    (tmp_path / "level").write_text("7")
    return stepwatch.Monitor([], tmp_path / "a.db", sensors=[tmp_path / "pi.py"], rate_hz=20)


def await_readings(monitor):
    status = monitor._readers[0].status
    until(monitor, lambda: [one.value for one in status.channels.values()] == [0, 7])
    return status


def has_ended(folder):
    with open(folder / "lock") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return False
    return True


def test_the_board_talks_through_a_slow_read_and_saves_in_its_own_folder(monitor, tmp_path):
    with monitor:
        status = await_readings(monitor)
        assert [one.unit for one in status.channels.values()] == ["on/off", "l"]
        (tmp_path / "slow").touch()
        late = status.late
        until(monitor, lambda: status.late > late + 30)  # which only heartbeats tell
        assert status.channels["tank"].value == 7 and not has_ended(tmp_path)
    wait_for(lambda: has_ended(tmp_path))
    assert list(tmp_path.glob("a.db.boards/pi/_stepwatch/state*"))


def test_its_programs_end_even_if_the_board_is_killed(monitor, tmp_path):
    with monitor:
        await_readings(monitor)
        (tmp_path / "pi.py").write_text("CHANNELS = {'tank': int}")
        os.kill(monitor._readers[0].connection.carrier._process.pid, signal.SIGKILL)
        wait_for(lambda: has_ended(tmp_path))
