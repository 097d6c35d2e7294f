"""Steady readings on a chip whose `poll` sleeps in ticks, and whose flash stops its timer."""

import json

import numpy as np
import pytest

from helpers import of_kind
from stepwatch.boards.local import FIRMWARE

OWN_APP = "App({'x': fake_chip.ADC(fake_chip.Pin(34)).read_u16}, rate_hz=%d)"
IN_ASYNCIO = """
class asyncio:
    def sleep(seconds):
        fake_chip.Poll.poll(fake_chip.Like(None, is_output=False), int(1000 * seconds))
        yield
sys.modules["asyncio"] = asyncio
chip.run(lambda: list(app.run_async()), 2)
"""


def late(frames):
    return [int(beat.fields["late"]) for beat in of_kind(frames, "beat")]


@pytest.mark.parametrize("rate_hz", [7, 80, 200, 1000])
@pytest.mark.parametrize("way", ["flashed", "own program", "asyncio"])
def test_an_esp32_keeps_any_rate_evenly(fake, rate_hz, way):
    source = f"app = {'flashed_app()' if way == 'flashed' else OWN_APP % rate_hz}\n"
    source += IN_ASYNCIO if way == "asyncio" else "chip.run(app.run, 2)\n"
    frames, printed = fake("ESP32").set_up(rate_hz=rate_hz).start(source + "print(chip.reads)")
    reads_us = np.array(json.loads(printed))
    assert len(reads_us) == pytest.approx(2 * rate_hz, abs=1) and set(late(frames)) == {0}
    assert np.abs(reads_us - np.arange(len(reads_us)) * 1e6 / rate_hz).max() < 1500


def test_a_pico_wakes_no_more_often_for_the_esp32s_sake(fake):
    source = """
app, waits = flashed_app(), []
sleep = clock.spend
clock.spend = lambda us: (waits.append(us), sleep(us))
chip.run(app.run, 10)
print(sum(us > fake_chip.WORK_US for us in waits))
"""
    assert int(fake("Pico").set_up().start(source)[1]) <= 11


def updated(board, files, is_on_trial=True):
    """Leave what a flash leaves that has replaced so many files."""
    (old := board.folder / "old").mkdir()
    for name in [*map(str, range(files)), *["plan", "announced"] * is_on_trial]:
        (old / name).write_text("[]")
    return board


@pytest.mark.parametrize("pace", [{"rate_hz": 1000, "timed": 100}, {"rate_hz": 50}])
def test_no_reading_is_lost_to_old_files_once_a_flash_is_over(fake, pace):
    board = updated(fake("ESP32").set_up(watchdog=True, **pace), files=150)  # for over 8 seconds
    frames, printed = board.start("chip.run(flashed_app().run, 15); print(chip.reads)")
    over_s = next(b.uptime_s for b in of_kind(frames, "beat") if "trial" not in b.fields)
    reads_s = np.array(json.loads(printed)) / 1e6
    assert np.diff(reads_s[reads_s > over_s + 9.3]).max() < 1.1 / pace["rate_hz"]
    assert (np.diff(reads_s[reads_s > 0.1]) > 0.05).sum() == 1
    assert late(frames)[-1] == pytest.approx(9.06 * pace["rate_hz"], rel=0.02)
    assert not (board.folder / "old").exists()


def test_a_slow_board_clears_them_between_its_readings(fake):
    board = updated(fake("ESP32").set_up(rate_hz=10), files=20)
    frames, _ = board.start("chip.run(flashed_app().run, 25)")
    assert set(late(frames)) == {0} and not (board.folder / "old").exists()


def test_what_a_reset_left_half_cleared_goes_before_the_first_reading(fake):
    board = updated(fake("ESP32").set_up(rate_hz=1000, timed=100), files=20, is_on_trial=False)
    frames, _ = board.start("app = flashed_app(); chip.run(app.run, 4)")
    assert set(late(frames)) == {0} and not (board.folder / "old").exists()


@pytest.mark.parametrize("name", ["C3", "ESP32", "Pico", "unknown"])
def test_a_board_left_stopped_restarts_and_does_not_panic(fake, name):
    source = (FIRMWARE / "_agents" / "restart_timer.py").read_text()
    source += "RestartTimer(30, 'new'); clock.sleep_ms(99_000)"
    assert fake(name).output(source) == "reset at 30\n"
