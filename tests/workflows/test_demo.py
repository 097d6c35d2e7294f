import pytest

from stepwatch.boards.simulated import can_simulate
from stepwatch.demo.whole_path import STEPS, replay_demo


@pytest.mark.slow
@pytest.mark.skipif(not can_simulate(), reason="needs MicroPython's unix port on Linux or macOS")
def test_the_demo_walks_the_whole_path_and_finds_each_step(cli):
    output = cli("demo").out
    commands = [line.split()[2] for line in output.splitlines() if line.startswith("$")]
    assert commands == ["flash", "record", "calibrate", "flash", "monitor"]
    quiet, *steps = [line.split() for line in output.splitlines()[-4:]]
    assert quiet == ["nothing", "nothing"]
    assert [float(row[1]) > 0 for row in steps] == [step > 0 for step in STEPS]


def test_without_a_board_the_detector_alone_finds_each_step():
    _, found = replay_demo()
    assert [(alarm.step, alarm.shift > 0) for alarm in found] == [(0, True), (1, False), (2, True)]
