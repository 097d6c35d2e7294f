"""What only a real browser shows: scripts, layout, and the page among other programs."""

import json
import shutil
import socket
import ssl
import subprocess
import threading
import time
from contextlib import contextmanager
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

import stepwatch
from callers import Caller
from copied_flash import start_as_flashed
from helpers import free_port
from pages import NAME, alarm, serving, store, watch_for
from stepwatch.link.keys import Keys
from stepwatch.monitoring.messages import notify
from ustepwatch._wire import encode

TOKEN = "sixteen characters"
PHONE = {"width": 360, "height": 640, "deviceScaleFactor": 1, "mobile": False}
LOW_LINKS = """
    const targets = [...document.querySelectorAll("a, button, summary")];
    return targets.filter((one) => one.checkVisibility() && one.getBoundingClientRect().height < 43)
        .map((one) => one.outerHTML);
"""


class Tab:
    def __init__(self, chrome):
        self.chrome, self.run, self.open = chrome, chrome.execute_script, chrome.get

    def text(self):
        return self.run("return document.body?.innerText ?? ''")

    def await_words(self, words):
        watch_for(lambda: words in self.text(), 120)

    def find(self, selector):
        watch_for(lambda: self.chrome.find_elements("css selector", selector))
        return self.chrome.find_element("css selector", selector)

    def press(self, selector, then):
        self.find(selector)
        self.run("document.body.dataset.old = 1")
        self.run("document.querySelector(arguments[0]).click()", selector)
        watch_for(lambda: not self.run("return document.body?.dataset.old"))
        self.await_words(then)

    def value(self, selector):
        return self.find(selector).get_attribute("value")

    def mouse(self, action, x, y):
        event = {"type": f"mouse{action}", "x": x, "y": y, "button": "left", "clickCount": 1}
        self.chrome.execute_cdp_cmd("Input.dispatchMouseEvent", event)

    def middle(self, selector):
        return self.run(
            """const one = document.querySelector(arguments[0]);
            one.scrollIntoView({block: "nearest"});
            const box = one.getBoundingClientRect();
            return [box.x + box.width / 2, box.y + box.height / 2]""",
            selector,
        )

    def tap(self, x, y):
        self.mouse("Pressed", x, y)
        self.mouse("Released", x, y)

    def fits_a_phone(self):
        assert self.run(LOW_LINKS) == []
        return self.run("return document.documentElement.scrollWidth <= innerWidth")


@pytest.fixture(scope="module")
def started_browser(tmp_path_factory):
    from chromium import chromium  # which is slow to import

    folder = tmp_path_factory.mktemp("browser")
    with chromium(folder) or pytest.skip("needs chromium and its driver") as chrome:
        chrome.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", PHONE)
        yield chrome


@pytest.fixture
def browser(started_browser):
    """One for all these tests, which each finds as new. It has a phone's size."""
    yield Tab(started_browser)
    started_browser.get("about:blank")
    started_browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"features": []})
    started_browser.get_log("browser")


@contextmanager
def answering(handle, certificate=None):
    """Serve on loopback, and yield the port."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            status, headers, content = handle(self, body)
            self.send_response_only(status)
            for header in headers:
                self.send_header(*header)
            self.end_headers()
            self.wfile.write(content)

        do_POST = do_GET

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        if certificate:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(certificate)
            server.socket = context.wrap_socket(server.socket, True, do_handshake_on_connect=False)
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        yield server.server_port
        server.shutdown()


def test_from_a_message_through_a_verdict_to_a_board_that_ignores_the_step(
    board, flashed_files, browser, tmp_path, monkeypatch
):
    def take_message(_, body):
        messages.append(json.loads(body)["message"])
        return 200, [], b""

    def alarms():
        return [round(event.shift, -3) for event in site.events if event.event == "alarm"]

    messages, path, port = [], tmp_path / "a.db", free_port()
    labels = {"name": NAME, "units": {NAME: "<b>"}}
    start_as_flashed(board, flashed_files, adc={NAME: 26}, rate_hz=75, learn=True, **labels)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setenv("STEPWATCH_WEB_TOKEN", TOKEN)
    monkeypatch.setattr(notify, "_GATHER_S", 0)
    with answering(take_message) as phone:
        monkeypatch.setenv("STEPWATCH_NOTIFY", f"json://127.0.0.1:{phone}/")
        options = {"notify": True, "page_url": f"http://127.0.0.1:{port}"}
        with serving(path, [board.port], port, **options) as site:
            watch_for(lambda: "watching" in str(stepwatch.status(path)))
            time.sleep(2)
            board.set_level(26, 32_000)
            watch_for(lambda: messages)
            browser.open(link := messages[0].splitlines()[-1])
            browser.find("#token").send_keys(f"{TOKEN} ")
            browser.press("button", f"{NAME}: {NAME} rose from")
            watch_for(lambda: browser.run("return document.images[0]?.naturalWidth > 0"))
            browser.find("[name=note]").send_keys(f"</textarea>{NAME}")
            browser.press("[value=false]", "No new alarms")
            browser.open(link)
            assert "You said no" in browser.text() and browser.fits_a_phone()
            browser.press("#recalibrate", "would have dropped 1 of 1 false alarm")
            assert "much deafer" in browser.text() and browser.fits_a_phone()
            browser.press("[name=apply]", "Apply it all the same?")
            browser.press("[name=sure][value=no]", "would have dropped")
            assert stepwatch.status(path)[0]._profile == "none"
            browser.press("[name=apply]", "Apply it all the same?")
            browser.press("[name=sure][value=yes]", "now runs the new profile")
            time.sleep(2)
            for level in (30_000, 32_000, 42_000):
                board.set_level(26, level)
                time.sleep(1.5)
            watch_for(lambda: len(alarms()) > 1)
            assert alarms()[0] == 2000 and alarms()[1:] == pytest.approx([10_000], abs=2000)
            assert not {"silent", "reset"} & {event.event for event in site.events}

            browser.press("nav a", "1 new alarm")
            assert f"</textarea>{NAME}" in browser.text()
            for selector, then in (("a.channel", "Improve the"), ("a.setup", "Add a sensor")):
                assert browser.fits_a_phone() and browser.run("return document.images.length") == 0
                browser.press(selector, then)
            assert browser.fits_a_phone() and browser.run("return document.images.length") == 0
            log = browser.chrome.get_log("browser")  # which tells of anything blocked or not found
            assert [entry for entry in log if "401" not in entry["message"]] == []


def test_a_refresh_keeps_the_focus_and_the_plot_and_dark_mode_is_followed(site, database, browser):
    run = browser.run
    # The colours of the page and of its plot's corner, if that is there to be seen.
    colors = """
        const plot = document.images[0], pen = new OffscreenCanvas(9, 9).getContext("2d");
        if (!plot.complete || !plot.naturalWidth) return null;
        pen.drawImage(plot, 0, 0);
        const corner = `rgb(${pen.getImageData(3, 3, 1, 1).data.slice(0, 3).join(", ")})`;
        return [getComputedStyle(document.body).backgroundColor, corner];
    """
    browser.open(site.url)
    run("window.link = document.querySelector('#new a'); link.focus()")
    run("link.onblur = () => (window.link = null)")
    store(database, alarm(2))
    watch_for(lambda: browser.chrome.title.startswith("2 new alarms"))
    assert run("return document.activeElement === link && link.pathname") == "/alarms/1"
    assert run("return document.querySelector('#new a').pathname") == "/alarms/2"

    browser.open(f"{site.url}/alarms/1")
    assert run(colors) == ["rgb(255, 255, 255)"] * 2
    dark = {"features": [{"name": "prefers-color-scheme", "value": "dark"}]}
    browser.chrome.execute_cdp_cmd("Emulation.setEmulatedMedia", dark)
    watch_for(lambda: run(colors) == ["rgb(18, 24, 31)"] * 2)
    run(f"""
        const look = () => {{ {colors} }};
        const watch = new MutationObserver(() => (window.seen ??= [look()]));
        watch.observe(plot, {{childList: true}});
        document.images[0].alt = "out of date";
    """)
    watch_for(lambda: run("return window.seen"))
    assert run("return seen") == [["rgb(18, 24, 31)"] * 2]


def test_a_wifi_board_and_then_the_monitor_go_down_under_an_open_page(browser, tmp_path):
    def beat_until(words):
        uptime = time.monotonic()
        for line in ("beat channels=1 rate=1 name=shed", "level channel=x state=watching value=7"):
            caller.send(caller.sealed(encode(f"aa 0badcafe 0 {uptime:.3f} {line}").rstrip()))
        return words in browser.text()

    path, port = tmp_path / "a.db", free_port()
    with (
        serving(path, [], listen=f"127.0.0.1:{port}", silence_s=3) as site,
        socket.create_connection(("127.0.0.1", port)) as connection,
    ):
        caller = Caller(connection, "aa", Keys(path).provide("aa"))
        browser.open(site.url)
        watch_for(lambda: beat_until("All is well"))
        browser.await_words("The board needs a look")  # as in a power cut, it never hung up
        assert "watching" not in browser.text() and "not heard" in browser.text()
        watch_for(lambda: beat_until("All is well"))
        browser.run("document.querySelector('main').style.height = '300vh'; scrollTo(0, 999)")
    browser.await_words("does not answer")
    assert not any(words in browser.text() for words in ("well", "watching", "shed"))
    assert browser.run("return stale.getBoundingClientRect().top") > 0
    assert browser.chrome.title.startswith("No answer")


def test_behind_a_tls_proxy_through_a_restart_with_another_token(
    browser, database, tmp_path, monkeypatch
):
    def forward(request, body):
        headers = {name: value for name, value in request.headers.items() if name != "Host"}
        headers |= {"X-Forwarded-Proto": "https", "X-Forwarded-Prefix": "/house"}
        connection = HTTPConnection("127.0.0.1", port)
        try:
            connection.request(request.command, request.path.removeprefix("/house"), body, headers)
            response = connection.getresponse()
            return response.status, response.getheaders(), response.read()
        except OSError:
            return 502, [], b"<h1>Bad Gateway</h1>"
        finally:
            connection.close()

    if not shutil.which("openssl"):
        pytest.skip("needs openssl")
    pem, port = tmp_path / "proxy.pem", free_port()
    make = "openssl req -x509 -nodes -subj /CN=test -newkey ec -pkeyopt ec_paramgen_curve:P-256"
    subprocess.run([*make.split(), "-keyout", pem, "-out", pem], check=True, capture_output=True)
    browser.chrome.execute_cdp_cmd("Security.setIgnoreCertificateErrors", {"ignore": True})
    with answering(forward, pem) as proxy:
        monkeypatch.setenv("STEPWATCH_WEB_TOKEN", TOKEN)
        with serving(database, port=port):
            browser.open(f"https://127.0.0.1:{proxy}/house/alarms/1")
            browser.find("#token").send_keys(TOKEN)
            browser.press("button", "Was it worth")
            assert browser.chrome.get_cookie(f"stepwatch-{port}")["secure"]
            browser.find("[name=note]").send_keys("the pump")
        browser.await_words("does not answer")
        monkeypatch.setenv("STEPWATCH_WEB_TOKEN", TOKEN * 2)
        with serving(database, port=port):
            browser.find("#token").send_keys(TOKEN * 2)
            browser.press("button", "Was it worth")
            browser.press("[value=true]", "Lately")
            assert browser.chrome.current_url == f"https://127.0.0.1:{proxy}/house/"
            assert "the pump" in browser.text() and browser.fits_a_phone()
            browser.press("nav button", "Sign in")


def test_a_double_tap_answers_one_alarm(site, database, browser):
    store(database, *(alarm(number, 1e5) for number in (2, 3, 4)))
    browser.open(f"{site.url}/alarms/4")
    browser.tap(*(spot := browser.middle("[value=false]")))
    browser.await_words("Alarm 3")
    browser.run("shown = Infinity")  # however slow this computer is, the tap comes at once
    assert browser.middle("[value=false]") == spot
    browser.tap(*spot)
    assert not browser.run("return document.querySelector('[aria-busy]')")
    assert "Alarm 3" in browser.text()
    browser.run("shown = -Infinity")
    browser.tap(*spot)
    browser.await_words("Alarm 2")
    verdicts = {event.number: event.verdict for event in stepwatch.stored_events(database)}
    assert verdicts == {1: None, 2: None, 3: "false", 4: "false"}


def test_dragging_zooms_a_mark_opens_its_alarm_and_a_mute_is_seen_to_end(site, database, browser):
    def length_s():
        return browser.run("return chart.dataset.stop - chart.dataset.start")

    stepwatch.mute(database, "tank", 600)
    browser.open(f"{site.url}/channel?board=ab&name=tank")
    assert "Muted until" in browser.text()
    stepwatch.mute(database, "tank", 0)
    browser.await_words("Mute tank")
    x, y = browser.middle(".readings")
    for action, across in (("Pressed", x), ("Moved", x + 50), ("Released", x + 104)):
        browser.mouse(action, across, y)
    watch_for(lambda: "at=" in browser.chrome.current_url)
    assert length_s() == pytest.approx(1200, rel=0.05)
    browser.tap(*browser.middle(".marks circle"))
    browser.await_words("Was it worth")


def test_what_is_typed_in_one_card_outlasts_a_change_in_another(flashed, browser, tmp_path):
    tank, light = (f"#channel-{name.encode().hex()}" for name in ("tank", "light"))
    with serving(tmp_path / "a.db", [flashed.port]) as site:
        site.await_words(f"/boards/{flashed._id}", "Smallest step")
        browser.open(f"{site.url}/boards/{flashed._id}")
        browser.find(f"{tank} [name=above]").send_keys("45,000")
        browser.find("#add [name=channel]").send_keys(NAME)
        browser.find("#add [name=pin]").send_keys("62")
        browser.press("#add button", "no analogue pin")
        browser.find("#add [name=pin]").send_keys("\b\b28")
        browser.press("#add button", "kept it")
        assert "pin 28" in browser.text() and browser.value("#add [name=channel]") == ""
        assert browser.value(f"{tank} [name=above]") == "45,000"
        assert browser.value(f"{light} [name=above]") == "" and "45,000" not in browser.text()
