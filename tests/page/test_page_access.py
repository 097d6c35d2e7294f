"""Who may see and change things, and what a restart of the monitor does to an open page."""

import pytest

import stepwatch
from pages import serving
from stepwatch.cli import build_parser

TOKEN = "sixteen or more é"


def verdict(database):
    return next(stepwatch.stored_events(database)).verdict


def test_another_site_can_neither_read_nor_change(site, database):
    page = site.get("/alarms/1")
    assert "frame-ancestors 'none'" in page.response.headers["Content-Security-Policy"]
    assert "Access-Control-Allow-Origin" not in page.response.headers
    plot = site.browser().get("/alarms/1.svg")
    assert plot.status_code == 200 and plot.headers["Cross-Origin-Resource-Policy"] == "same-origin"
    refused = site.get("/alarms/1", headers={"Host": "rebound.example"})
    assert refused.status == 403 and "tank" not in refused.html and not refused.forms
    form = {"verdict": "false", "note": "", "key": "guess"}
    for path in ("/alarms/1", "/mute", "/recalibrate/ab", "/boards/ab", "/seen"):
        assert site.browser().post(path, data=form).status_code == 403
    assert verdict(database) is None
    for path in ("/alarms/9", f"/alarms/{10**30}", "/channel?board=ab&name=x", "/channel"):
        assert site.get(path).status in (400, 404)


@pytest.mark.parametrize("token", ["", " " * 16])
def test_another_address_needs_a_token(cli, database, monkeypatch, token):
    arguments = ["monitor", "--port", database.with_name("none"), "--database", database]
    monkeypatch.setenv("STEPWATCH_WEB_TOKEN", token)
    assert "STEPWATCH_WEB_TOKEN" in cli(*arguments, "--web", "0.0.0.0:8080", status=2).err


def test_signing_in_and_out(cli, database, monkeypatch):
    monkeypatch.setenv("STEPWATCH_WEB_TOKEN", TOKEN)
    with serving(database) as site:
        for path in ("/", "/alarms", "/alarms/1.svg", "/recalibrate/ab", "/boards/ab", "/alarms/1"):
            page = site.get(path)
            assert page.status == 401 and "tank" not in page.html and "(1)" not in page.html
            assert [list(form.fields) for form in page.forms] == [["token"]]
        assert "That is not" in page.press("Sign in", token="wrong").text
        inside = page.press("Sign in", token=f"{TOKEN} ")
        assert inside.url == "/alarms/1" and "tank rose" in inside.heading
        assert "HttpOnly" in inside.response.history[0].headers["Set-Cookie"]
        assert page.press("Sign in", token=TOKEN).status == 200  # from a second tab
        assert inside.press("Sign out").status == 401
        assert inside.press("Yes").status == 401 and verdict(database) is None
        other = ["--port", "none", "--database", database.with_name("b.db"), "--web", site.port]
        assert "it is taken" in cli("monitor", *other, status=2).err


def test_an_open_page_works_after_a_restart(database, monkeypatch):
    monkeypatch.setenv("STEPWATCH_WEB_TOKEN", TOKEN)
    with serving(database) as site:
        sign_in = site.get("/alarms/1")
        page = sign_in.press("Sign in", token=TOKEN)
    with serving(database, port=site.port) as site:
        page.client = sign_in.client = site.browser()
        assert sign_in.press("Sign in", token=TOKEN).status == 200
        assert "Muted until" in page.press("1 hour").text
        assert page.press("Yes").status == 200 and verdict(database) == "true"


def test_a_missing_page_shows_a_stranger_no_key(database, monkeypatch):
    monkeypatch.setenv("STEPWATCH_WEB_TOKEN", TOKEN)
    with serving(database) as site:
        page = site.get("/static/none.css")
        assert page.status == 404 and not page.forms


def test_web_needs_no_port():
    assert build_parser().parse_args(["monitor", "--web"]).web == "8080"
