"""An alarm names the limit that it passed, in words and in its plot."""

import json
import re
import time
from contextlib import closing
from dataclasses import replace

import pytest

import stepwatch
from helpers import noise
from histories import store_history
from stepwatch.database.events import Event
from stepwatch.link.clock import iso_time
from stepwatch.link.frames import Frame, FrameParser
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


def hear(limits, words):
    [frame] = FrameParser().feed(encode(f"ab 1 {words}"))
    return limits.hear(frame)


@pytest.mark.parametrize(("then", "limit"), [("old", 25_000), ("new", None)])
@pytest.mark.parametrize("kind", ["limit", "level"])
def test_an_alarm_that_waited_gets_no_limit_that_was_set_later(journal, kind, then, limit):
    journal.set_notes(setup_note("old", 25_000))
    hear(Limits(journal), "6 1.000 beat setup=old")
    journal.set_notes(setup_note(then, limit or 20_000))
    limits = Limits(journal)  # of the next monitor
    hear(limits, f"7 9.000 beat setup={then} waiting=1")
    waited = replace(alarm(30_000, 15_000, kind), id="ab-1-7-5000")
    assert limits.named(waited).limit == limit
    assert limits.named(replace(waited, limit=22_000)).limit == 22_000  # as the board has told
    assert limits.named(replace(waited, id="ab-1-8-9500")).limit == (limit or 20_000)


@pytest.mark.parametrize(
    ("beat_words", "level_words", "is_cleared"),
    [
        ("", "1 2.000 level value=15000 state=watching", True),
        ("", "1 2.000 level value=15000 state=uncalibrated", True),
        ("", "1 2.000 level value=9000 state=watching", False),  # within a new hold
        ("", "1 2.000 level value=15000 state=beyond", False),
        ("", "1 2.000 level value=15000 state=stuck", False),
        ("", "1 2.000 level value=nan state=watching", False),
        (" trial=1", "1 2.000 level value=15000 state=watching", False),
        # The board's own `cleared` may be on its way.
        (" waiting=1", "1 2.000 level value=15000 state=watching", False),
        ("", "2 2.000 level value=15000 state=watching", False),
    ],
)
def test_an_alarm_that_its_board_has_forgotten_is_cleared(
    journal, beat_words, level_words, is_cleared
):
    journal.set_notes(setup_note("one", 10_000))
    journal.add([alarm(30_000, 15_000)])
    journal.write()
    limits = Limits(journal)
    hear(limits, f"1 2.000 beat setup=one{beat_words}")
    found = hear(limits, f"{level_words} channel=tank")
    assert [(event.event, event.channel) for event in found] == [("cleared", "tank")] * is_cleared


@pytest.mark.parametrize("boot", ["1", "3fa9"])
def test_a_twins_alarm_is_told_from_one_that_waited(journal, boot):
    journal.set_notes({"setup ab-2": setup_note("one", 20_000)["setup ab"]})
    limits = Limits(journal)
    limits.hear(Frame("ab-2", boot, 7, 9, "beat", {"setup": "one"}))
    for number, limit in (7, None), (8, 20_000):
        fall = replace(alarm(30_000, 15_000), board="ab-2", id=f"ab-2-{boot}-{number}-9500")
        assert limits.named(fall).limit == limit
