import time
from types import SimpleNamespace
from urllib.request import ProxyHandler, build_opener

import pytest

from helpers import free_port, until
from stepwatch.boards import simulated
from stepwatch.demo import whole_path
from stepwatch.demo.house import house
from stepwatch.hosted import folders
from stepwatch.link import stream
from stepwatch.link.clock import iso_time

# Every Python that starts loses what Windows lacks, and cannot rename over a file.
AS_ON_WINDOWS = """
import os, select, signal, sys
sys.modules.update(dict.fromkeys(["fcntl", "termios", "tty", "pty", "resource", "pwd", "grp"]))
kept = "SIGABRT SIGFPE SIGILL SIGINT SIGSEGV SIGTERM SIG_DFL SIG_IGN".split()
for module, names in (
    (os, "fork forkpty openpty mkfifo setsid killpg set_blocking".split()),
    (select, ["poll", "epoll", "kqueue"]),
    (signal, ["alarm", "setitimer", *(n for n in dir(signal) if n[:3] == "SIG" and n not in kept)]),
):
    for name in names:
        vars(module).pop(name, None)
select.select = None  # which takes no pipe there
def rename(source, target):
    os.link(source, target)
    os.remove(source)
os.rename = rename
open(__file__ + ".ran", "w").close()
"""


@pytest.fixture
def as_on_windows(tmp_path_factory, monkeypatch):
    folder = tmp_path_factory.mktemp("site")
    (folder / "sitecustomize.py").write_text(AS_ON_WINDOWS)
    monkeypatch.setenv("PYTHONPATH", str(folder), prepend=":")
    monkeypatch.setattr(simulated, "unix_port", lambda: None)
    for name in ("os.fork", "os.openpty", "select.poll"):
        monkeypatch.delattr(name)
    yield
    assert (folder / "sitecustomize.py.ran").exists()


def commands_of_a_good_demo(output):
    quiet, *steps = [line.split() for line in output.splitlines()[-4:]]
    assert quiet == ["nothing", "nothing"]
    assert [float(row[1]) > 0 for row in steps] == [step > 0 for step in whole_path.STEPS]
    return [line.split()[2] for line in output.splitlines() if line.startswith("$")]


def test_a_late_alarm_counts_for_its_own_step_and_a_missed_one_ends(monkeypatch):
    late_s = {0: 2 * whole_path._APART_S, 2: 2 * whole_path._APART_S}
    clock, due = SimpleNamespace(now=time.time()), {}
    monkeypatch.setattr(whole_path, "time", SimpleNamespace(time=lambda: clock.now))

    def make_step(step):
        if step in late_s:
            due[step] = clock.now + late_s[step]

    def poll():
        clock.now += 0.1
        come = [step for step, moment in due.items() if moment <= clock.now]
        return [SimpleNamespace(shift=step, time=iso_time(due.pop(step))) for step in come]

    found = whole_path._watch(SimpleNamespace(poll=poll), make_step)
    assert [(one.step, one.shift) for one in found] == [(0, 0), (2, 2)]
    assert [one.delay_s for one in found] == pytest.approx([*late_s.values()], abs=0.01)


@pytest.mark.slow
@pytest.mark.skipif(not simulated.can_simulate(), reason="needs MicroPython's unix port")
def test_the_demo_walks_the_whole_path_and_finds_each_step(cli):
    commands = commands_of_a_good_demo(cli("demo").out)
    assert commands == ["flash", "record", "calibrate", "flash", "monitor"]


@pytest.mark.slow
def test_with_no_simulated_board_this_computer_stands_in(cli, as_on_windows, monkeypatch):
    monkeypatch.setattr(folders, "_MOST_HZ", 250)
    monkeypatch.setattr(whole_path, "_HOSTED_HZ", 250)
    monkeypatch.setattr(whole_path, "_APART_S", 1.2)
    monkeypatch.setattr(stream, "_SPARE_BYTES_A_SECOND", 1e6)
    output = cli("demo").out
    assert commands_of_a_good_demo(output) == ["monitor", "calibrate", "monitor"]
    assert "runs on this computer's Python" in output


@pytest.mark.slow
def test_with_no_simulated_board_the_house_is_on_the_page(as_on_windows, tmp_path):
    port = free_port()
    with house(tmp_path, str(port), print) as monitor:
        statuses = [reader.status for reader in monitor._readers]
        until(monitor, lambda: all(len(status.channels) == 2 for status in statuses))
        page = build_opener(ProxyHandler({})).open(f"http://127.0.0.1:{port}/").read().decode()
        assert not monitor.problems()
    assert all(word in page for word in ("cellar", "tank", "greenhouse", "soil", "°C"))
