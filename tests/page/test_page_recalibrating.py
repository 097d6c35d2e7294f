"""A recalibration is applied only while all that it rests on still holds."""

from contextlib import closing

import pytest

import stepwatch
from stepwatch.database.schema import open_to_write
from stepwatch.database.store import read_note, write_notes
from stepwatch.monitoring.web import recalibrating

URL = "/recalibrate/ab"


def run_profile(database, name):
    with closing(open_to_write(database)) as connection, connection:
        write_notes(
            connection, {"about ab": read_note(connection, "about ab") | {"_profile": name}}
        )


@pytest.fixture
def applied(database, monkeypatch):
    """The results that were applied. Working one out is another test's subject."""

    class Result(recalibrating.Recalibration):
        def apply(self, **_):
            applied.append(self)
            run_profile(database, "new")
            return []

    monkeypatch.setattr(recalibrating, "recalibrate", Result)
    applied = []
    return applied


def work_out(site):
    site.get(URL).press("Work it out")
    return site.await_words(URL, "Apply it")


@pytest.mark.parametrize("change", ["verdict", "profile", "result", "day"])
def test_a_stale_result_is_not_applied(site, database, applied, change, monkeypatch):
    page = work_out(site)
    if change == "verdict":
        stepwatch.judge(database, 1, True)
    elif change == "profile":
        run_profile(database, "other")
    elif change == "result":
        work_out(site)
    else:
        monkeypatch.setattr(recalibrating, "DAY_S", 0)
    assert "out of date" in page.press("Apply").text and not applied


def test_a_result_is_applied_once_and_said_to_run_only_while_it_does(site, database, applied):
    page = work_out(site)
    page.press("Apply")
    site.await_words(URL, "now runs the new profile")
    assert "now runs" in page.press("Apply").text and len(applied) == 1
    run_profile(database, "hash")
    assert "now runs" not in (text := site.get(URL).text) and "undone" in text
