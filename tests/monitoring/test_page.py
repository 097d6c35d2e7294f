"""The page, in a real browser and over plain HTTP on loopback."""

import re
import time
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from urllib.parse import urlencode

import pytest

import stepwatch
from copied_flash import start_as_flashed
from helpers import fitted, free_port, monitoring, noise, stepped, wait_for
from histories import store_history
from stepwatch.cli import build_parser
from stepwatch.database.events import Event
from stepwatch.database.store import Store
from stepwatch.link.clock import iso_time

NAME = "<img src=x onerror=alert(1)>"


@contextmanager
def serving(ports, path, host="127.0.0.1"):
    """Yield the page's port and the list of events, while a monitor runs in a thread."""
    port = free_port()
    with monitoring(ports, path, web=f"{host}:{port}") as events:
        yield port, events


def fetch(port, path, form=None, **headers):
    connection = HTTPConnection("127.0.0.1", port)
    headers["Content-Type"] = "application/x-www-form-urlencoded"
    connection.request("POST" if form else "GET", path, form and urlencode(form), headers)
    response = connection.getresponse()
    response.text = response.read().decode()
    connection.close()
    return response


def form_key(page):
    return re.search(r'name="key" value="(.+?)"', page.text)[1]


def watch_for(condition, timeout_s=60):
    """Wait as `wait_for` does, but look less often: each look costs three processes some work."""
    wait_for(lambda: condition() or time.sleep(0.15), timeout_s)


@pytest.fixture(scope="module")
def started_browser(tmp_path_factory):
    from chromium import chromium  # which is slow to import

    folder = tmp_path_factory.mktemp("browser")
    with chromium(folder) or pytest.skip("needs chromium and its driver") as chrome:
        yield chrome, chrome.get_window_size()


@pytest.fixture
def browser(started_browser):
    """One for all these tests, which each finds as new."""
    chrome, size = started_browser
    yield chrome
    chrome.get("about:blank")
    chrome.set_window_size(**size)
    chrome.execute_cdp_cmd("Emulation.setEmulatedMedia", {"features": []})
    chrome.get_log("browser")


@pytest.fixture
def database(tmp_path):
    profile = fitted(noise(3000), rate_hz=1)
    store_history(tmp_path / "a.db", stepped(noise(5000, 1), (4000, 30)), profile)
    return tmp_path / "a.db"


def test_from_a_step_through_a_verdict_to_a_board_that_ignores_it(
    board, flashed_files, browser, tmp_path
):
    def text():
        return browser.execute_script("return document.body.innerText")

    def press(selector, then):
        watch_for(
            lambda: browser.execute_script("return document.querySelector(arguments[0])", selector)
        )
        browser.execute_script("document.querySelector(arguments[0]).click()", selector)
        watch_for(lambda: then in text(), 120)

    def has_plot():
        return browser.execute_script("return document.images[0]?.naturalWidth > 0")

    def alarms():
        return [round(event.shift, -3) for event in events if event.event == "alarm"]

    labels = {"name": NAME, "units": {NAME: "<b>"}}
    start_as_flashed(board, flashed_files, adc={NAME: 26}, rate_hz=75, learn=True, **labels)
    with serving([board.port], tmp_path / "a.db") as (port, events):
        browser.get(f"http://127.0.0.1:{port}")
        watch_for(lambda: "watching" in text() and "All is well" in text())
        time.sleep(2)
        board.set_level(26, 32_000)
        press(".events a", f"{NAME}: {NAME} rose from")
        watch_for(has_plot)
        browser.find_element("name", "note").send_keys(f"</textarea>{NAME}")
        alarm_page = browser.current_url
        press("[value=false]", "No new alarms")
        browser.get(alarm_page)
        assert "You said no" in text()
        assert browser.find_element("name", "note").get_attribute("value") == f"</textarea>{NAME}"
        press("#recalibrate", "would have dropped 1 of 1 false alarm")
        assert "much deafer" in text() and not browser.find_elements("css selector", ".main")
        press("[name=apply]", "Apply it all the same?")
        press("[name=sure][value=no]", "would have dropped")
        assert stepwatch.status(tmp_path / "a.db")[0]._profile == "none"
        press("[name=apply]", "Apply it all the same?")
        press("[name=sure][value=yes]", "now runs the new profile")
        time.sleep(2)
        for level in (30_000, 32_000, 42_000):
            board.set_level(26, level)
            time.sleep(1.5)
        watch_for(lambda: len(alarms()) > 1)
        assert alarms()[0] == 2000 and alarms()[1:] == pytest.approx([10_000], abs=2000)
        assert not {"silent", "reset"} & {event.event for event in events}

        browser.set_window_size(390, 800)
        press("nav a", "1 new alarm")
        assert f"</textarea>{NAME}" in text() and not browser.find_elements("css selector", "img")
        assert browser.execute_script("return document.documentElement.scrollWidth <= innerWidth")
        press("a.channel", "Improve the detector")
        watch_for(has_plot)
        press("[value=day]", "Muted until")
        press("[value=off]", f"Mute {NAME}")
        assert browser.get_log("browser") == []  # which tells of anything blocked or not found
    watch_for(lambda: "out of date" in text())


def add_alarm(path, number, **fields):
    now = iso_time(time.time() - 30)
    alarm = Event("alarm", f"id{number}", now, "ab", "tank", -30, number=number, **fields)
    with closing(Store(path)) as store:
        store.write([alarm], {}, {f"limit {alarm.id}": alarm.limit})


def heading(page):
    return re.search(r"<h1.*?>(.+?)</h1>", page.text)[1]


@pytest.mark.slow
def test_the_inbox_counts_new_alarms_and_each_answer_leads_to_the_next(database, tmp_path):
    for number in (2, 3):
        add_alarm(database, number)
    add_alarm(database, 4, muted=True)
    with serving([str(tmp_path / "none")], database) as (port, _):
        page = fetch(port, "/")
        assert heading(page) == "3 new alarms" and "<title>3 new alarms" in page.text
        assert "<title>(3) Alarm 2" in fetch(port, "/alarms/2").text
        form = {"key": form_key(page), "note": ""}
        for number, verdict, following in (
            (2, "true", "/alarms/1"),
            (1, "false", "/alarms/3"),
            (3, "true", "/"),
            (3, "unsure", "/alarms/3"),
        ):
            answered = fetch(port, f"/alarms/{number}", form | {"verdict": verdict})
            assert answered.headers["Location"] == following
        assert heading(fetch(port, "/")) == "1 new alarm"
        add_alarm(database, 5)  # after the page that is answered was drawn
        fetch(port, "/seen", form | {"last": 3})
        assert re.findall(r'id="first".*?href="(.+?)"', fetch(port, "/").text) == ["/alarms/5"]
    verdicts = [event.verdict for event in stepwatch.stored_events(database)]
    assert verdicts == ["false", "true", None, None, None]


@pytest.mark.slow
def test_a_refresh_keeps_the_focus_and_the_plot_and_dark_mode_is_followed(
    database, browser, tmp_path
):
    run = browser.execute_script
    # The colours of the page and of its plot's corner, if that is there to be seen.
    colors = """
        const plot = document.images[0], pen = new OffscreenCanvas(9, 9).getContext("2d");
        if (!plot.complete || !plot.naturalWidth) return null;
        pen.drawImage(plot, 0, 0);
        const corner = `rgb(${pen.getImageData(3, 3, 1, 1).data.slice(0, 3).join(", ")})`;
        return [getComputedStyle(document.body).backgroundColor, corner];
    """
    with serving([str(tmp_path / "none")], database) as (port, _):
        browser.get(f"http://127.0.0.1:{port}")
        run("window.link = document.querySelector('#new a'); link.focus()")
        run("link.onblur = () => (window.link = null)")
        add_alarm(database, 2)
        watch_for(lambda: browser.title.startswith("2 new alarms"))
        assert run("return document.activeElement === link && link.pathname") == "/alarms/1"
        assert run("return document.querySelector('#new a').pathname") == "/alarms/2"

        browser.get(f"http://127.0.0.1:{port}/alarms/1")
        assert run(colors) == ["rgb(255, 255, 255)"] * 2
        dark = {"features": [{"name": "prefers-color-scheme", "value": "dark"}]}
        browser.execute_cdp_cmd("Emulation.setEmulatedMedia", dark)
        watch_for(lambda: run(colors) == ["rgb(18, 24, 31)"] * 2)
        run(f"""
            const look = () => {{ {colors} }};
            const watch = new MutationObserver(() => (window.seen ??= [look()]));
            watch.observe(plot, {{childList: true}});
            document.images[0].alt = "out of date";
        """)
        watch_for(lambda: run("return window.seen"))
        assert run("return seen") == [["rgb(18, 24, 31)"] * 2]


@pytest.mark.slow
def test_another_site_can_neither_read_nor_change(database, tmp_path):
    with serving([str(tmp_path / "none")], database) as (port, _):
        page = fetch(port, "/alarms/1")
        assert "frame-ancestors 'none'" in page.headers["Content-Security-Policy"]
        plot = fetch(port, "/alarms/1.svg")
        assert plot.status == 200 and plot.headers["Cross-Origin-Resource-Policy"] == "same-origin"
        assert "Access-Control-Allow-Origin" not in page.headers
        refused = fetch(port, "/alarms/1", Host=f"rebound.example:{port}")
        assert refused.status == 403 and "tank" not in refused.text and "key" not in refused.text
        form = {"verdict": "false", "note": ""}
        for path in ("/alarms/1", "/mute", "/recalibrate/ab", "/boards/ab"):
            assert fetch(port, path, form | {"key": "guess"}).status == 403
        assert next(stepwatch.stored_events(database)).verdict is None
        assert fetch(port, "/alarms/1", form | {"key": form_key(page)}).status == 303
        assert next(stepwatch.stored_events(database)).verdict == "false"
        for path in ("/alarms/9", f"/alarms/{10**30}", "/channel?board=ab&name=x", "/channel"):
            assert fetch(port, path).status in (400, 404)


@pytest.mark.slow
def test_another_address_needs_a_token(cli, database, tmp_path, monkeypatch):
    arguments = ["monitor", "--port", tmp_path / "none", "--database", database]
    monkeypatch.delenv("STEPWATCH_WEB_TOKEN", raising=False)
    assert "STEPWATCH_WEB_TOKEN" in cli(*arguments, "--web", "0.0.0.0:8080", status=2).err
    monkeypatch.setenv("STEPWATCH_WEB_TOKEN", token := "sixteen or more é")
    with serving([str(tmp_path / "none")], database) as (port, _):
        for path in ("/", "/alarms", "/alarms/1", "/alarms/1.svg", "/recalibrate/ab", "/boards/ab"):
            page = fetch(port, path)
            assert page.status == 401 and "tank" not in page.text and "(1)" not in page.text
        form = {"key": form_key(page), "verdict": "true", "note": ""}
        assert fetch(port, "/alarms/1", form | {"token": "wrong"}).status == 401
        cookie = fetch(port, "/alarms/1", form | {"token": token}).headers["Set-Cookie"]
        assert "HttpOnly" in cookie and next(stepwatch.stored_events(database)).verdict is None
        assert "tank rose" in fetch(port, "/alarms", Cookie=cookie.split(";")[0], Host="pi").text
        other = ["--database", tmp_path / "b.db", "--web", port]
        assert "it is taken" in cli(*arguments, *other, status=2).err


def test_a_boards_page_changes_undoes_and_forgets(flashed, browser, tmp_path):
    def text():
        return browser.execute_script("return document.body.innerText")

    def submit(form, button, then, **fields):
        for name, value in fields.items():
            field = browser.find_element("css selector", f"{form} input[name={name}]")
            field.clear()
            field.send_keys(value)
        browser.execute_script("document.body.dataset.old = 1")
        browser.find_element("css selector", f"{form} {button}").click()
        watch_for(lambda: not browser.execute_script("return document.body?.dataset.old"))
        assert then in text()

    tank = ".card:last-child"
    with serving([flashed.port], tmp_path / "a.db") as (port, events):
        watch_for(lambda: "Smallest step" in fetch(port, f"/boards/{flashed._id}").text)
        browser.set_window_size(390, 800)
        browser.get(f"http://127.0.0.1:{port}")
        browser.execute_script("document.querySelector('a.setup').click()")
        watch_for(lambda: "below 20,000 l" in text())
        submit(
            tank, ".main", "below 15,000 <b> for 5 minutes", below="15000", hold="5min", unit="<b>"
        )
        submit(tank, ".main", "no analogue pin", pin="62")
        submit(tank, ".main", "is no number", above="much")
        submit("#add", "button", "pin 28", channel=NAME, pin="28")
        submit("#rename", "button", "kept it", name=NAME)
        assert text().count(NAME) == 3 and not browser.find_elements("css selector", "img")
        assert browser.execute_script("return document.documentElement.scrollWidth <= innerWidth")
        submit(tank, "[name=remove]", "kept it")
        assert "tank" not in text()
        submit("form", "[name=undo]", "below 15,000")
        submit("form", "[name=forget]", "unplug it first")
        flashed.unplug()
        time.sleep(0.5)
        submit("form", "[name=forget]", "No board is being watched")
        assert not events and stepwatch.status(tmp_path / "a.db") == []


def test_web_needs_no_port():
    assert build_parser().parse_args(["monitor", "--web"]).web == "8080"
