import time
from contextlib import closing

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import stepwatch
from copied_flash import start_as_flashed
from helpers import json_lines, noise, stepped, until
from histories import store_history
from stepwatch.database.history import Run, pack, prune, unpack, write_run
from stepwatch.database.schema import open_to_write
from stepwatch.database.series import Series


@given(st.lists(st.floats(width=32) | st.integers(0, 2**53), min_size=1, max_size=50))
def test_single_floats_and_whole_totals_are_stored_exactly(values):
    values = np.array(values, dtype=float)
    np.testing.assert_array_equal(unpack(pack(values), len(values)), values)


def test_the_size_holds_by_thinning_the_largest_channel_and_hours_outlast_readings(tmp_path):
    with closing(open_to_write(tmp_path / "a.db")) as connection:
        for hour in range(400):
            with connection:
                for name, count in (("fast", 3600), ("slow", 12)):
                    run = Run(
                        3600 * hour, 3600 * hour + 3599, count / 3600, noise(count, hour, hour)
                    )
                    write_run(connection, "ab", name, run)
                prune(connection, 3600 * (hour - 299), 0.95e6)
        fast, slow = (Series(connection, "ab", name) for name in ("fast", "slow"))
        assert len(slow.runs(0, np.inf)) == 300 and 40 < len(fast.runs(0, np.inf)) < 120
        outline = fast.outline(0, 400 * 3600)
        assert fast.first_time() == 100 * 3600 and outline.times[0] == 100.5 * 3600
        assert outline.means == pytest.approx(outline.times / 3600 - 0.5, abs=1)
        assert (outline.highs - outline.lows > 2).mean() > 0.99
    assert (tmp_path / "a.db").stat().st_size <= 1e6


def test_detect_and_read_log_read_history(cli, tmp_path):
    readings = stepped(noise(9000, level=400), (7200, 20))
    store_history(path := tmp_path / "a.db", readings)
    [channel] = stepwatch.read_log(path)
    assert (channel.name, channel.rate_hz, channel._gaps) == ("tank", 1, {})
    assert channel.readings == pytest.approx(readings)
    store_history(path, noise(100), board="cd", name="shed")
    assert "--board from cellar, shed" in cli("detect", path, status=2).err
    output = cli("detect", path, "--board", "cellar", "--last", "1h", "--format", "jsonl").out
    [alarm] = json_lines(output)
    assert alarm["change_row"] == pytest.approx(1800, abs=60) and alarm["time"].endswith("Z")
    assert "choose from tank" in cli("detect", path, "--board", "cd", "--column", "x", status=2).err
    assert "no readings" in cli("detect", path, "--board", "cd", "--last", "1ms", status=2).err


def test_the_monitor_stores_every_reading_and_a_gap_where_it_heard_none(
    board, flashed_files, tmp_path
):
    path = tmp_path / "a.db"
    sensor = "import time\nCHANNELS = {'clock': lambda: time.ticks_ms() % 10**8, 'two': lambda: 2}"
    start_as_flashed(board, flashed_files, sensor, rate_hz=20)
    for keeping in ({"keep_mb": 7}, {}):
        time.sleep(0 if keeping else 3)  # twice the error that a busy computer is allowed below
        with stepwatch.Monitor([board.port], path, **keeping) as monitor:
            until(monitor, lambda: monitor._frames > 50)
            assert monitor._recorder._keep_mb == 7
    clock, two = stepwatch.read_log(path)
    assert set(two.readings) == {2} and len(clock.readings) > 40 and clock._gaps
    elapsed = (clock.readings - clock.readings[0]) / 1000
    assert clock._times - clock._times[0] == pytest.approx(elapsed, abs=1.5)
    assert clock.clocks() / 20 == pytest.approx(elapsed, abs=1.5)
