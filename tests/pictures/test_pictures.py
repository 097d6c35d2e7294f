import re
from contextlib import closing
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.image import imread

import stepwatch
from helpers import noise, stepped, write_csv
from stepwatch import extras
from stepwatch.channel import Channel
from stepwatch.database.events import Event
from stepwatch.link.clock import iso_time
from stepwatch.link.trace import Trace
from stepwatch.monitoring.journal import Journal
from stepwatch.pictures.detection import detection_figure
from stepwatch.pictures.drawing import SIGNAL
from stepwatch.pictures.readings import alarm_picture

NAME = "<img src=x onerror=alert(1)> $\\frac$ 温度"


@pytest.fixture
def log(tmp_path):
    return write_csv(tmp_path / "log.csv", **{NAME: stepped(noise(1500), (900, 12))})


def test_the_plot_marks_levels_changes_and_alarms():
    channel = Channel("x", stepped(noise(1000), (600, 30)))
    above, below = detection_figure([(channel, stepwatch.Dyadic(1))], 0).axes
    drawn = {
        artist.get_label(): artist for artist in [*above.lines, *above.collections, *below.lines]
    }
    levels = np.array(drawn["level"].get_segments())
    assert levels[:, 0] == pytest.approx(np.array([[0.5, 0], [600.5, 30]]), abs=0.2)
    assert list(drawn["alarm"].get_xdata()) == [601]
    assert np.flatnonzero(drawn["score"].get_ydata() > 1).tolist() == [600]


@pytest.mark.slow
def test_one_spike_in_a_million_readings_is_visible(tmp_path):
    readings = noise(1_000_000)
    readings[500_001] = 100
    stepwatch.save_plot(
        tmp_path / "out.png", [(readings, stepwatch.Calibrated(noise=[9], spike_size=9))]
    )
    image = imread(tmp_path / "out.png")[60:, :, :3]
    heights = (np.abs(image - to_rgb(SIGNAL)).max(axis=2) < 0.25).sum(axis=0)
    assert heights.max() > 5 * np.median(heights) > 0


def drawn(channel, detector, **options):
    figure = detection_figure([(channel, detector)], 0, **options)
    above, below = figure.axes
    figure.draw_without_rendering()
    ticks = [label.get_text() for label in below.get_xticklabels()]
    return above, {artist.get_label(): artist for artist in above.get_children()}, ticks


def test_spikes_that_are_ignored_do_not_set_the_scale():
    readings = stepped(noise(600, 0, 55, 0.3), (300, 8))
    readings[[40, 200]] = 6553
    detector = stepwatch.Calibrated(noise=[0.3], spike_size=2)
    axes, artists, _ = drawn(Channel("x", readings), detector)
    assert axes.get_ylim() == pytest.approx((52, 66), abs=1.5)
    assert list(artists["spike off the scale"].get_xdata()) == [41, 201]


def test_the_level_follows_a_signal_that_is_not_flat():
    signal = 10 * np.sin(np.arange(3000) / 200)
    _, artists, _ = drawn(Channel("x", signal + noise(3000, 0, 0, 0.3)), stepwatch.Dyadic(99))
    [line] = artists["level"].get_segments()
    assert np.interp(np.arange(1, 3001), *line.T) == pytest.approx(signal, abs=0.8)


@pytest.mark.parametrize(
    ("kind", "start", "interval", "tick"),
    [
        ("local", 1744848000, 600, "Apr 19"),
        ("clock", 86_100, 1, "00:02"),
        ("counter", 0, 5, "200\n995"),
    ],
)
def test_the_axis_shows_the_logs_times(kind, start, interval, tick):
    times = start + interval * np.arange(600.0)
    times = times % 86_400 if kind == "clock" else times
    ticks = drawn(Channel("x", noise(600), 1 / interval, times, kind), stepwatch.Dyadic(1))[2]
    assert tick in ticks


def test_a_clock_that_was_set_late_does_not_squeeze_the_picture():
    times = np.arange(600.0) + 1744848000 * (np.arange(600) >= 20)
    ticks = drawn(Channel("x", noise(600), 1, times, "local"), stepwatch.Dyadic(1))[2]
    assert "200\n2025-04-17\n00:03:19" in ticks


def test_an_alarm_that_the_score_does_not_explain_is_marked_as_hindsight():
    channel, deaf = Channel("x", stepped(noise(400), (100, 40))), stepwatch.Calibrated(noise=[999])
    assert list(drawn(channel, deaf, hindsight=True)[1]["found looking back"].get_xdata()) == [101]


def test_any_name_can_be_drawn(cli, log, tmp_path):
    cli("detect", log, "--train", 400, "--plot", tmp_path / "out.svg")
    assert ElementTree.parse(tmp_path / "out.svg").getroot().tag.endswith("svg")


def test_a_picture_that_cannot_be_made_is_refused_before_any_work(cli, log, tmp_path, monkeypatch):
    assert ".png or .svg" in cli("detect", log, "--plot", tmp_path / "out.jpg", status=2).err
    monkeypatch.setattr(extras, "find_spec", lambda name: None)
    arguments = ["-o", tmp_path / "p.json", "--report", tmp_path / "out.html"]
    assert 'pip install ".[plot]"' in cli("calibrate", log, *arguments, status=2).err
    assert not (tmp_path / "p.json").exists()


def test_the_report_in_a_browser(cli, log, tmp_path, browser):
    cli("calibrate", log, "-o", tmp_path / "my profile.json", "--report", tmp_path / "report.html")
    browser.get((tmp_path / "report.html").as_uri())
    run = browser.execute_script
    assert run("return document.querySelector('h2').textContent") == NAME
    assert run("return [...document.images].map(image => image.naturalWidth > 0)") == [True] * 4
    assert run("return performance.getEntriesByType('resource').length") == 0
    assert browser.get_log("browser") == []
    text = run("return document.body.innerText")
    assert (
        "at row 901" in text and f"stepwatch flash --profile '{tmp_path}/my profile.json'" in text
    )
    for width in (1200, 400):
        browser.set_window_size(width, 800)
        assert run("return document.documentElement.scrollWidth <= window.innerWidth")


def test_an_alarm_with_one_reading_is_drawn_over_minutes(tmp_path):
    at = iso_time(1.7e9)
    alarm = Event("alarm", "a", at, "ab", "leak", 1, change_time=at, kind="limit", limit=0)
    with closing(Journal(tmp_path / "db")) as journal:
        journal.traces["a"] = Trace("level", 60, 0, 1, 1, b"\0")
        journal.add([alarm])
        journal.write()
        drawn = alarm_picture(journal.store.connection, alarm, "svg").decode()
    assert len(re.findall(r"[ >]\d\d:\d\d[ <]", drawn)) >= 3
