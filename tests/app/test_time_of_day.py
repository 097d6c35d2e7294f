"""The host tells the board the time, and the board tells its detectors."""

import time

import stepwatch
from helpers import until, wait_for

TOLD = """
class Told:
    def update(self, x): return False
    def score(self): return 0
    def set_time(self, seconds, rate_hz): note(seconds, rate_hz)
"""
MAIN = f"""{TOLD}
def note(*told):
    with open("told", "a") as file:
        print(*told, file=file)
from ustepwatch import App, Dyadic
App({{"x": int}}, {{"x": [Dyadic(1), Told()]}}, rate_hz=5).run()
"""


def test_detectors_hear_the_first_telling_and_then_one_an_hour(simulate):
    _, printed = simulate(f"""{TOLD}
told = []
note = lambda *words: told.append(words)
app = App({{"x": int}}, {{"x": Told()}}, rate_hz=0.5)
cable = Cable(app)
cable.incoming = encode("- %s 86400 0 time" % app._board.link.port.boot)
cable.incoming += encode("- other 5 0 time")
for seconds in range(85_000, 93_000, 500):
    cable.incoming += encode("- %s %d 0 time" % (app._board.link.port.boot, seconds % 86400))
    run(app, 500_000)
print(told)
""")
    assert printed == "[(85000, 0.5), (2600, 0.5)]"


def test_flash_record_and_the_monitor_each_tell_a_board_that_has_started(board, tmp_path):
    path = board._root / "told"

    def is_told():
        return path.exists() and path.read_text().endswith("\n")

    def check():
        seconds, rate_hz = map(int, path.read_text().split())
        assert (time.time() - seconds) % 86_400 < 15 and rate_hz == 5
        path.unlink()
        board.reset()

    (board._root / "main.py").write_text(MAIN)
    stepwatch.flash(board.port, adc={"x": 26})
    wait_for(is_told, 10)
    check()
    stepwatch.record(tmp_path / "log.csv", board.port, duration_s=0.5)
    check()
    with stepwatch.Monitor([board.port], tmp_path / "a.db") as monitor:
        for _ in range(2):
            until(monitor, is_told)
            check()
