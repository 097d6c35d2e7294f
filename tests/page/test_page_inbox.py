"""The inbox, answers, notes and mutes."""

import time
from dataclasses import replace

import pytest

import stepwatch
from pages import NAME, alarm, store
from stepwatch.link.clock import iso_time
from stepwatch.monitoring.web.words import page_words


def verdicts(database):
    return [event.verdict for event in sorted(stepwatch.stored_events(database), key=number)]


def number(event):
    return event.number


def listed(page):
    return page.html.partition('id="new"')[2].partition("</form>")[0].count("<li")


def test_the_inbox_counts_new_alarms_and_each_answer_leads_to_the_next(site, database):
    store(database, alarm(2), alarm(3), alarm(4, muted=True))
    assert "<title>3 new alarms" in site.get("/").html
    page = site.get("/alarms/2")
    assert "<title>(3) Alarm 2" in page.html
    for button, following in (("Yes", "/alarms/1"), ("No", "/alarms/3"), ("Yes", "/")):
        assert (page := page.press(button)).url == following
    assert site.get("/alarms/3").press("Undo").url == "/alarms/3"
    assert site.get("/").heading == "1 new alarm"
    assert verdicts(database) == ["false", "true", None, None]
    assert "while muted" in site.get("/alarms/4").text and "while muted" not in page.text


def test_only_alarms_that_were_listed_are_marked_as_seen(site, database):
    site.monitor._journal.last_number = 200
    store(database, *map(alarm, range(2, 15)))
    assert listed(site.get("/")) == 14
    store(database, *map(alarm, range(15, 121)))
    page = site.get("/")
    store(database, alarm(121))  # after the page was drawn
    assert listed(page) == 50 and "70 older" in page.text
    assert page.press("Mark these 50").heading == "71 new alarms"
    page = page.press("Mark these 50")  # the same again
    assert page.heading == "71 new alarms"
    page = page.press("Mark these 50")
    assert page.heading == "21 new alarms"
    assert not listed(page.press("Mark all"))
    for beyond in (3, 99, 10**30):
        assert site.get(f"/alarms?page={beyond}").html.count("<li data-key") == 21


def test_a_note_is_kept_whichever_button_is_pressed(site, database):
    def note():
        return next(stepwatch.stored_events(database)).note

    earlier = site.get("/alarms/1")
    for button in ("Skip", "1 hour", "Unmute", "No", "Done"):
        site.get("/alarms/1").press(button, note=f"\n{button} </textarea>{NAME}")
        assert site.get("/alarms/1").form("Yes").fields["note"] == note()
        assert note().startswith(f"\n{button} <")
    assert verdicts(database) == ["false"]
    earlier.press("Yes")  # in a browser that never saw the note
    assert note().startswith("\nDone") and verdicts(database) == ["true"]


def test_a_boards_mute_is_shown_and_ends_with_that_of_its_only_channel(site, database):
    channel = "/channel?board=ab&name=tank"
    for button in ("Unmute", "Unmute all"):
        stepwatch.mute(database, "cellar", 600)
        assert all("cellar is muted until" in site.get(url).text for url in (channel, "/boards/ab"))
        assert "muted until" not in site.get(channel).press(button).text.lower()
        assert "muted" not in site.get("/boards/ab").text


STEP = {"before": 40, "after": 30}
LIMIT = {"kind": "limit", "before": 21, "after": 19, "ago_s": 100}
SETTLED = {"event": "settled", "alarm": "id2", "after": 10, "ago_s": 100}
CLEARED = {"event": "cleared", "kind": "limit", "ago_s": 90}


@pytest.mark.parametrize(
    ("events", "count"),
    [
        ([STEP | {"ago_s": 100}, LIMIT], 1),
        ([STEP | {"ago_s": 700}, LIMIT, SETTLED], 1),  # a slow fall
        ([LIMIT, STEP | {"ago_s": 40, "began_s": 300}], 1),
        ([STEP | {"ago_s": 700}, SETTLED, LIMIT | {"began_s": 700}], 1),  # with a hold
        ([STEP | {"ago_s": 700}, SETTLED, LIMIT], 2),  # a second fall
        ([LIMIT, STEP | {"ago_s": 40}], 2),
        ([LIMIT, CLEARED, STEP | {"ago_s": 40, "began_s": 300}], 2),
        ([STEP | {"ago_s": 100, "shift": 30}, LIMIT], 2),
        ([STEP | {"ago_s": 100, "channel": "well"}, LIMIT], 2),
    ],
)
def test_one_move_past_a_limit_is_one_alarm_to_answer(site, database, events, count):
    stepwatch.judge(database, 1, False)
    store(
        database, alarm(99, 3000, event="settled", alarm=next(stepwatch.stored_events(database)).id)
    )
    for at, fields in enumerate(map(dict, events), 2):
        began = iso_time(time.time() - fields.pop("began_s", fields["ago_s"]))
        store(database, replace(alarm(100 + at, **fields), id=f"id{at}", change_time=began))
    inbox = site.get("/")
    assert inbox.heading.startswith(f"{count} new alarm")
    page = inbox.follow("first")
    assert ("whole move" in page.text) == (count == 1)
    page.press("Yes")
    assert verdicts(database).count("true") == 3 - count


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("swap --above and --below", "swap “Alarm above” and “Alarm below”"),
        ("give it --learn with `stepwatch board`", "give it “Learn” on its setup page"),
        ("calibrate with --min-step.", "calibrate with the command line's --min-step."),
        ("run `stepwatch flash --name x` once", "run `stepwatch flash --name x` once"),
        ("is unreadable (OSError('no (I2C) reply',))", "is unreadable (no (I2C) reply)"),
        ("is unreadable (OSError(19,))", "is unreadable (no answer from the sensor)"),
        ("OSError(5, 'Input/output error')", "Input/output error"),
        ("OSError('cut sho", "cut sho"),
        ("ZeroDivisionError('divide by zero',)", "zero division error: divide by zero"),
        ("with MemoryError(), and (so) on", "with memory error, and (so) on"),
    ],
)
def test_the_page_has_words_of_its_own(text, words):
    assert page_words(text) == words
