"""All is called well only when everything that happens would be told."""

import pytest

from stepwatch.database.boards import KnownBoard, KnownChannel
from stepwatch.monitoring.web import health
from stepwatch.monitoring.web.health import Standing, calm, worry


def standing(state="watching", muted_until=None, **options):
    channels = {"tank": KnownChannel(state=state, muted_until=muted_until)}
    return Standing(KnownBoard("ab", is_heard=True, channels=channels), **options)


@pytest.mark.parametrize(
    ("other", "heading"),
    [
        (standing(), "All is well"),
        (standing("learning"), "Still learning 1 sensor"),
        (standing("waiting"), "Waiting for 1 sensor"),
        (standing(muted_until="soon"), "No new alarms"),
        (standing("not heard", is_expected=False), "No new alarms"),
        (standing("stuck"), "1 of 2 boards needs a look"),
    ],
)
def test_the_heading(other, heading):
    standings = [standing(), other]
    assert (worry(standings, []) or calm(standings, had_alarm=False)) == heading


def test_every_page_tells_of_a_monitor_that_has_stopped_listening(site, monkeypatch):
    monkeypatch.setattr(health, "_STUCK_S", -1)
    for url in ("/", "/alarms", "/alarms/1", "/boards/ab", "/channel?board=ab&name=tank"):
        assert "the monitor is stuck" in site.get(url).text
