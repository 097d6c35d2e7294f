import os
import shutil
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.image import imread
from selenium import webdriver

import stepwatch
from helpers import noise, stepped, write_csv
from stepwatch import extras
from stepwatch.channel import Channel
from stepwatch.pictures.detection import detection_figure
from stepwatch.pictures.drawing import SIGNAL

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


def test_one_spike_in_a_million_readings_is_visible(tmp_path):
    readings = noise(1_000_000)
    readings[500_001] = 100
    stepwatch.save_plot(
        tmp_path / "out.png", [(readings, stepwatch.Calibrated(noise=[9], spike_size=9))]
    )
    image = imread(tmp_path / "out.png")[60:, :, :3]
    heights = (np.abs(image - to_rgb(SIGNAL)).max(axis=2) < 0.25).sum(axis=0)
    assert heights.max() > 5 * np.median(heights) > 0


def test_any_name_can_be_drawn(cli, log, tmp_path):
    cli("detect", log, "--train", 400, "--plot", tmp_path / "out.svg")
    assert ElementTree.parse(tmp_path / "out.svg").getroot().tag.endswith("svg")


def test_a_picture_that_cannot_be_made_is_refused_before_any_work(cli, log, tmp_path, monkeypatch):
    assert ".png or .svg" in cli("detect", log, "--plot", tmp_path / "out.jpg", status=2).err
    monkeypatch.setattr(extras, "find_spec", lambda name: None)
    arguments = ["-o", tmp_path / "p.json", "--report", tmp_path / "out.html"]
    assert 'pip install ".[plot]"' in cli("calibrate", log, *arguments, status=2).err
    assert not (tmp_path / "p.json").exists()


@pytest.fixture
def browser(tmp_path):
    binary, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (binary and driver):
        pytest.skip("needs chromium and chromium-driver")
    options = webdriver.ChromeOptions()
    options.binary_location = binary
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    flags += " disable-component-update disable-sync"
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags += " no-sandbox"
    for flag in (*flags.split(), f"user-data-dir={tmp_path / 'browser'}"):
        options.add_argument(f"--{flag}")
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as chrome:
        yield chrome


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
