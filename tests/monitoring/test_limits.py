"""An alarm names the limit that it passed, in words and in its plot."""

import json
import re
import time
from contextlib import closing

import pytest

import stepwatch
from helpers import noise
from histories import store_history
from stepwatch.database.events import Event
from stepwatch.link.clock import iso_time
from stepwatch.link.frames import FrameParser
from stepwatch.monitoring.journal import Journal
from stepwatch.monitoring.limits import Limits
from ustepwatch._wire import encode


def beat(setup):
    [frame] = FrameParser().feed(encode(f"ab 1 0 1.000 beat setup={setup}"))
    return frame


def setup_note(name, below, **more):
    limits = [["tank", {"above": 40_000}], ["tank", {"below": below, **more}]]
    return {"setup ab": [name, json.dumps({"version": 2, "limits": limits})]}


def alarm(before, after, kind="limit"):
    head = "alarm", f"{before}-{after}", iso_time(time.time() - 20), "ab", "tank", after - before
    return Event(*head, kind=kind, before=before, after=after, unit="l")


@pytest.fixture
def journal(tmp_path):
    store_history(tmp_path / "a.db", noise(200, level=15_000))
    with closing(Journal(tmp_path / "a.db")) as journal:
        yield journal


@pytest.mark.parametrize(
    ("before", "after", "words"),
    [
        (30_000, 15_000, "fell below its limit of 20,000 l, reading 15,000 l"),
        (30_000, 50_000, "rose above its limit of 40,000 l, reading 50,000 l"),
        (20_000, 15_000, "is below its limit of 20,000 l, reading 15,000 l"),  # from its start
        (30_000, 25_000, "fell below its limit, reading 25,000 l"),  # of some earlier setup
    ],
)
def test_the_words_name_the_limit_and_its_side(journal, before, after, words):
    journal.set_notes(setup_note("one", 20_000))
    limits = Limits(journal)
    limits.hear(beat("one"))
    assert limits.named(alarm(before, after)).words() == words


@pytest.mark.parametrize(("hold_s", "limit"), [(0, 20_000), (1800, None)])
def test_a_step_names_a_limit_only_if_that_has_no_long_hold(journal, hold_s, limit):
    journal.set_notes(setup_note("one", 20_000, hold_s=hold_s))
    limits = Limits(journal)
    limits.hear(beat("one"))
    assert limits.named(alarm(30_000, 15_000, "level")).limit == limit


@pytest.mark.slow
def test_an_alarm_keeps_the_limit_of_its_time_and_its_plot_draws_that(journal, tmp_path):
    journal.set_notes(setup_note("old", 25_000))
    limits = Limits(journal)
    limits.hear(beat("new"))
    journal.add([limits.named(alarm(30_000, 15_000))])  # before the new setup has been fetched
    for name, below in (("new", 20_000), ("later", 18_000)):
        journal.set_notes(setup_note(name, below))
        limits.hear(beat(name))
    journal.write()
    assert [event.limit for event in stepwatch.stored_events(journal.path)] == [20_000]
    stepwatch.save_alarm_plot(tmp_path / "a.svg", journal.path, 1)
    texts = re.findall(r"<!-- (.+?) -->", (tmp_path / "a.svg").read_text())
    assert {"limit, 20,000", "20000"} <= set(texts) and "before, after" not in texts


@pytest.mark.parametrize("last_s", [10, 45, 200])
def test_a_tick_of_seconds_gives_the_whole_time(journal, tmp_path, last_s):
    stepwatch.save_history_plot(tmp_path / "a.svg", journal.path, "tank", last_s)
    ticks = re.findall(r"<!-- (\S*:\S*) -->", (tmp_path / "a.svg").read_text())
    hours = {time.strftime("%H", time.localtime(time.time() - ago)) for ago in (0, 600)}
    assert len(ticks) > 1 and {tick.split(":")[0] for tick in ticks} <= hours
