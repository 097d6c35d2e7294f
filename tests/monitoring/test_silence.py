"""Why was it silent? The score is kept and drawn, and a deaf channel is warned of."""

from contextlib import closing

import numpy as np
import pytest

import stepwatch
from copied_flash import start_as_flashed
from helpers import noise, until
from stepwatch.database.history import Run, write_run
from stepwatch.database.schema import open_to_write, reading
from stepwatch.database.series import Series
from stepwatch.link.status import BoardStatus, ChannelStatus
from stepwatch.monitoring import recorder
from stepwatch.monitoring import scores as thinning
from stepwatch.monitoring.scores import ScorePeaks
from stepwatch.profile import ChannelProfile
from stepwatch.sight import Sight


def test_each_stretch_keeps_its_highest_score_and_none_outlasts_its_boot():
    peaks, ended = ScorePeaks(), []
    for second in range(45):
        scores = {"a": 0.9 if second == 14 else 1e9 if second == 36 else 0.1, "b": None}
        channels = {name: ChannelStatus(score=score) for name, score in scores.items()}
        boot = "first" if second < 25 else "second"
        status = BoardStatus(boot=boot, uptime_s=second, channel_count=2, channels=channels)
        ended += filter(None, [peaks.take(status)])
    assert [(number, row[0]) for number, row in ended] == [(0, 0.1), (1, 0.9), (2, 0.1), (3, 10)]
    assert all(np.isnan(row[1]) for _, row in ended)


@pytest.mark.parametrize("count", [2, 5, 15, 30, 100])
def test_a_first_few_readings_do_not_make_a_keen_channel_seem_deaf(count, tmp_path):
    keen, deaf = Sight(step=12), Sight(step=1000)
    with closing(open_to_write(tmp_path / "a.db")) as connection:
        for seed in range(200):
            write_run(connection, "ab", str(seed), Run(0, count, 1, noise(count, seed)))
        spans = [Series(connection, "ab", str(seed)).usual_span() for seed in range(200)]
    judged = [span for span in spans if span]
    assert not any(keen.warning(*span) for span in judged)
    assert sum(bool(deaf.warning(*span)) for span in judged) == (200 if count >= 30 else 0)


def test_a_deaf_channel_is_warned_of_and_each_score_is_drawn(
    cli, board, flashed_files, tmp_path, monkeypatch
):
    deaf, keen = (
        ChannelProfile(name, {"noise": [sigma]}, None, "")
        for name, sigma in (("a", 9e3), ("b", 60))
    )
    for module in (thinning, recorder):
        monkeypatch.setattr(module, "EVERY_S", 2)
    start_as_flashed(board, flashed_files, None, [deaf, keen], adc={"a": 26, "b": 27}, rate_hz=50)
    path = tmp_path / "a.db"

    def scores(name):
        monitor._directory._next_check = monitor._directory._values_noted = 0
        monitor._recorder.close()
        with reading(path) as connection:
            return Series(connection, board._id, name).scores().outline(0, 2e9).highs

    with stepwatch.Monitor([board.port], path) as monitor:
        until(monitor, lambda: scores("b").max(initial=0) > 0.05 and monitor.problems())
        [problem] = monitor.problems()
        assert problem.startswith("a: it may see nothing useful") and "--above" in problem
        until(
            monitor,
            lambda: scores("b").size and "nothing useful" in cli("status", "--database", path).err,
        )
        assert scores("a").max() == pytest.approx(0, abs=0.02) and scores("b").max() < 1
    cli("status", "b", "--plot", tmp_path / "b.svg", "--database", path)
    assert "a score of 1 is an alarm" in (tmp_path / "b.svg").read_text()
    assert [channel.name for channel in stepwatch.read_log(path)] == ["a", "b"]
