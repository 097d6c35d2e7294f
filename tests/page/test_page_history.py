"""History is true, and any moment and alarm in it can be reached."""

import re
import time
from contextlib import closing

import numpy as np
import pytest

from helpers import noise
from pages import alarm, store
from stepwatch.database.history import Run, write_run
from stepwatch.database.schema import open_to_write
from stepwatch.database.series import Series

CHANNEL = "/channel?board=ab&name=tank"
HOUR = 3600


@pytest.fixture
def series(tmp_path):
    """A reading a second from 100:00 to 101:10, and from 102:10 to 104:00."""
    with closing(open_to_write(tmp_path / "b.db")) as connection:
        for hour, first, last in ((100, 0, 60), (101, 0, 10), (102, 10, 60), (103, 0, 60)):
            start, stop = hour * HOUR + 60 * first, hour * HOUR + 60 * last
            write_run(connection, "ab", "tank", Run(start, stop - 1, 1, noise(stop - start)))
        yield Series(connection, "ab", "tank")


def drawn_between(outline, start, stop):
    """Tell whether a point, or a line between two, lies in that time."""
    is_known = ~np.isnan(outline.means)
    ends = np.where(np.roll(is_known, -1), np.roll(outline.times, -1), outline.times)
    return bool((is_known & (outline.times < stop) & (np.fmax(ends, outline.times) > start)).any())


@pytest.mark.parametrize(
    ("start", "hours"), [(101.3, 1), (101, 1), (101.4, 0.2), (100, 4), (90, 24)]
)
def test_an_outage_is_a_gap(series, start, hours):
    outline = series.outline(start * HOUR, (start + hours) * HOUR)
    assert not drawn_between(outline, 101.17 * HOUR, 102.16 * HOUR) and not outline.has_hours
    assert np.isnan(outline.means).sum() == (hours > 1)


@pytest.mark.parametrize("hours", [4, 100])
def test_hours_that_outlast_their_readings_say_so_and_keep_their_gaps(series, hours):
    series.connection.execute("DELETE FROM readings WHERE start < ?", [103 * HOUR])
    series.connection.execute("DELETE FROM hours WHERE hour = 101")
    outline = series.outline(100 * HOUR, (100 + hours) * HOUR)
    assert outline.has_hours and not drawn_between(outline, 101 * HOUR, 102 * HOUR)
    assert drawn_between(outline, 102.4 * HOUR, 102.6 * HOUR)
    close_up = series.outline(100.1 * HOUR, 100.2 * HOUR)
    assert close_up.has_hours and len(set(close_up.means)) == 1


def shown(page):
    return tuple(map(float, re.search(r'data-start="(.+?)" data-stop="(.+?)"', page.html).groups()))


def test_any_moment_at_any_scale(site):
    moment = time.time() - 2000
    at = time.strftime("%Y-%m-%dT%H:%M:%S", time.localtime(moment))
    page = site.get(f"{CHANNEL}&span=minute&at={at}")
    assert shown(page) == (int(moment) - 30, int(moment) + 30)
    assert len(re.search(r'class="line" d="(.+?)"', page.html)[1].split()) in (60, 61)
    assert shown(page.follow("earlier"))[1] == shown(page)[0]
    assert shown(page.follow("later"))[0] == shown(page)[1]
    assert np.diff(shown(page.follow("closer"))) == 15 == np.diff(shown(page.follow("wider"))) / 16
    assert shown(page.follow("now"))[1] > moment + 1990
    assert "No readings" in site.get(f"{CHANNEL}&at=2001-01-01").text
    for span in ("0.001", "2", "4", "100", "3h", "3d", "40d", "9" * 30):
        for at in ("", "0", "9" * 30, int(moment)):
            assert site.get(f"{CHANNEL}&span={span}&at={at}").status == 200
    assert {site.get(f"{CHANNEL}&{bad}").status for bad in ("at=nan", "span=-1")} == {400}


def test_every_alarm_is_reached_from_its_mark_and_listed_in_its_time(site, database):
    ages_s = [*np.linspace(9e6, 9.001e6, 60), 2e7, 2e7 + 1]
    store(database, *(alarm(at, age_s) for at, age_s in enumerate(ages_s, 2)))
    waiting, reached = [f"{CHANNEL}&span=year"], []
    while waiting:
        marks = [
            one for one in site.get(waiting.pop()).links if "larm" in one.get("aria-label", "")
        ]
        assert len(marks) <= 9
        for mark in marks:
            (reached if mark["href"].startswith("/alarms/") else waiting).append(mark["href"])
    assert set(reached) == {f"/alarms/{at}" for at in range(1, 64)}
    for query, count in (("span=day", 1), ("span=year", 50), ("span=year&page=1", 13)):
        assert site.get(f"{CHANNEL}&{query}").html.count("<li data-key") == count
