"""A monitor's page, used through Flask's test client as a browser without scripts would use it."""

import re
import threading
import time
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from html import unescape
from html.parser import HTMLParser

import stepwatch
from helpers import free_port, wait_for
from stepwatch.database.events import Event
from stepwatch.database.store import Store
from stepwatch.link.clock import iso_time

NAME = "<img src=x onerror=alert(1)>"


@dataclass
class Form:
    id: str
    action: str
    fields: dict = field(default_factory=dict)
    buttons: list = field(default_factory=list)  # each one's label, name and value


class Page(HTMLParser):
    def __init__(self, client, response):
        super().__init__()
        self.client, self.response, self.status = client, response, response.status_code
        self.url, self.html = response.request.full_path.rstrip("?"), response.text
        self.forms, self.links, self._open = [], [], None
        self.feed(self.html)
        main = self.html.partition("<main")[2].partition(">")[2]
        self.text = " ".join(unescape(re.sub(r"<.*?>", " ", main)).split())
        self.heading = unescape("".join(re.findall(r"<h1.*?>(.*?)</h1>", main)))

    def handle_starttag(self, tag, attributes):
        given = dict(attributes)
        if tag == "form":
            self.forms.append(Form(given.get("id"), given.get("action", self.url).split("#")[0]))
        elif tag in ("input", "textarea"):
            self.forms[-1].fields[given["name"]] = given.get("value", "")
        elif tag == "a":
            self.links.append(given)
        self._open = (tag, given) if tag in ("button", "textarea") else None

    def handle_data(self, text):
        (tag, given), self._open = self._open or (None, None), None
        if tag == "button":
            self.forms[-1].buttons.append((text, given.get("name"), given.get("value", "")))
        elif tag == "textarea":
            self.forms[-1].fields[given["name"]] = text.removeprefix("\n")

    def form(self, button="", within=None):
        """`within` is a form's id, or a channel."""
        forms = [f for f in self.forms if within in (None, f.id, f.fields.get("channel"))]
        return next(f for f in forms if any(label.startswith(button) for label, *_ in f.buttons))

    def press(self, button, within=None, **typed):
        form = self.form(button, within)
        assert typed.keys() <= form.fields.keys()
        name, value = next(rest for label, *rest in form.buttons if label.startswith(button))
        data = form.fields | typed | ({name: value} if name else {})
        return Page(self.client, self.client.post(form.action, data=data, follow_redirects=True))

    def follow(self, name):
        """Pick a link by its id."""
        return visit(self.client, next(one["href"] for one in self.links if one.get("id") == name))


def visit(client, url, **options):
    return Page(client, client.get(url, **options))


class Site:
    def __init__(self, port):
        self.port, self.url, self.events, self.monitor = port, f"http://127.0.0.1:{port}", [], None

    def browser(self):
        """Return one with cookies of its own."""
        [app] = (output.app for output in self.monitor._outputs if hasattr(output, "app"))
        return app.test_client()

    def get(self, url, **options):
        return visit(self.browser(), url, **options)

    def await_words(self, url, words):
        watch_for(lambda: words in self.get(url).text)
        return self.get(url)


@contextmanager
def serving(path, ports=None, port=None, **options):
    """Run a monitor in a thread. Unless told otherwise, it waits for a board that never comes."""
    site, stop = Site(port or free_port()), threading.Event()
    ports = [str(path.with_name("none"))] if ports is None else ports

    def run():
        with stepwatch.Monitor(ports, path, web=site.port, **options) as monitor:
            site.events += monitor.poll(0)
            site.monitor = monitor
            while not stop.is_set():
                site.events += monitor.poll(0.05)

    thread = threading.Thread(target=run)
    thread.start()
    try:
        wait_for(lambda: site.monitor or not thread.is_alive())
        yield site
    finally:
        stop.set()
        thread.join()


def watch_for(condition, timeout_s=60):
    """Wait as `wait_for` does, but look less often: each look is some work."""
    wait_for(lambda: condition() or time.sleep(0.2), timeout_s)


def alarm(number, ago_s=30, **fields):
    head = {"event": "alarm", "id": f"id{number}", "time": iso_time(time.time() - ago_s)}
    about = {"board": "ab", "channel": "tank", "shift": -30, "kind": "level", "number": number}
    return Event(**head | about | fields)


def store(path, *events):
    with closing(Store(path)) as stored:
        stored.write(events, {}, {})
