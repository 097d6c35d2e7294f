"""Messages through Apprise, against a server of our own on loopback."""

import base64
import json
import socket
import threading
import time
from contextlib import closing, contextmanager
from dataclasses import asdict, replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import count

import pytest
from apprise import Apprise
from requests.adapters import HTTPAdapter

import stepwatch
from copied_flash import start_as_flashed
from helpers import free_port, until, wait_for
from stepwatch.database.boards import KnownBoard
from stepwatch.database.events import Event
from stepwatch.link.clock import iso_time
from stepwatch.monitoring.journal import Journal
from stepwatch.monitoring.messages import attempts, courier, letters, notify, ping, service

NAME = "<b>*a*</b> [x](y)"
NUMBERS = count()
GATHER_S = notify._GATHER_S  # as users have it
HEAD = b"HTTP/1.1 200 OK\r\nContent-Length: 999999\r\n\r\n"
UNFINISHED = {
    "hang up": b"",
    "hang up half way": HEAD,
    "trickle": HEAD,
    "trickle its head": HEAD[:-4],
}


@pytest.fixture
def server(monkeypatch):
    """Its `answer` gives a status and headers for a path and body. `got` is what it accepted.

    In place of a status it may give one of UNFINISHED, or "stay mute". That and a trickle last as
    long as the test.
    """

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            server.asked.append((self.path, body))
            status, headers = server.answer(self.path, body)
            if status == "stay mute":
                server.is_over.wait()
                return
            if status in UNFINISHED:
                self.wfile.write(UNFINISHED[status])
                while "trickle" in status and not server.is_over.wait(0.1):
                    self.wfile.write(b" ")
                return
            if status == 200:
                server.got.append((self.path, body))
            self.send_response(status)
            for header in headers.items():
                self.send_header(*header)
            self.end_headers()

        def do_GET(self):
            self.do_POST()

        def log_message(self, *_):
            pass

    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(courier, "_FIRST_RETRY_S", 0.02)
    monkeypatch.setattr(courier, "_LONGEST_RETRY_S", 0.02)
    monkeypatch.setattr(notify, "_PAUSES_S", (0, 0))
    monkeypatch.setattr(notify, "_GATHER_S", 0)
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.got, server.asked, server.at = [], [], f"127.0.0.1:{server.server_port}"
        server.answer, server.is_over = lambda *_: (200, {}), threading.Event()
        server.messages = lambda path: [json.loads(body) for at, body in server.got if at == path]
        server.tries = lambda word: sum(word.encode() in body for _, body in server.asked)
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.is_over.set()
        server.shutdown()


def alarm(channel="tank", at=0, ago=0, **fields):
    head = "alarm", f"id{next(NUMBERS)}", iso_time(1.7e9 + at), "cellar", channel, -30
    fall = Event(*head, change_time=iso_time(1.7e9 + at - ago), kind="level", before=40, after=10)
    return replace(fall, **fields)


@contextmanager
def notifying(folder, url, notes=()):
    """Yield a function that stores events, and runs the notifier until all are done with."""

    def tell(*events, until=None):
        new = journal.add(events)
        journal.set_notes({f"limit {event.id}": event.limit for event in events})
        journal.write()
        notifier.update(new)

        def is_over():
            notifier.update(())
            return until() if until else not notifier._courier._waiting

        wait_for(is_over)
        return notifier

    with closing(Journal(folder / "a.db")) as journal:
        journal.set_notes(dict(notes))
        [notifier] = notify.notifiers([service.Service(url, "entry 1")], journal, "alarm")
        with closing(notifier):
            yield tell


def test_a_message_says_which_of_two_boards_with_one_name_it_is_from(server, tmp_path):
    notes = {f"about {board}": asdict(KnownBoard(board, "shed")) for board in ("ab", "cd")}
    with notifying(tmp_path, f"json://{server.at}/phone", notes) as tell:
        tell(alarm(board="cd", board_name="shed"))
    [message] = server.messages("/phone")
    assert message["title"].startswith("shed (cd): tank") and "shed (cd)" in message["message"]


def test_an_alarm_comes_with_its_plot_and_a_fault_with_its_error(
    board, flashed_files, server, tmp_path, monkeypatch
):
    urls = tmp_path / "urls.txt"
    sensor = (
        "import machine\nadc = machine.ADC(26)\n"
        "def read():\n    x = adc.read_u16()\n"
        "    if x < 9999: raise OSError('no reply')\n    return x\n"
        "CHANNELS = {'tank': read}"
    )
    labels = {"name": NAME, "units": {"": "l"}}
    start_as_flashed(board, flashed_files, sensor, below=20_000, learn=True, rate_hz=250, **labels)
    forms = ("text", "html", "markdown")
    lines = [f"json://{server.at}/{form}?format={form}" for form in forms]
    urls.write_text("\n".join(["# mine", *lines, f"ntfy://{server.at}/topic?mode=private", ""]))
    monkeypatch.setattr(notify, "_GATHER_S", GATHER_S)
    path, page = tmp_path / "a.db", "http://pi.local:8080"
    with stepwatch.Monitor([board.port], path, notify=urls, page_url=f"{page}/") as monitor:
        channels = lambda: monitor._readers[0].status.channels.values()  # noqa: E731
        until(monitor, lambda: [channel.state for channel in channels()] == ["watching"])
        for sent, level in enumerate((15_000, 100, 15_000), 1):
            board.set_level(26, level)
            until(monitor, lambda sent=sent: len(server.got) >= 4 * sent)
    stored = {e.kind: e for e in stepwatch.stored_events(path) if e.event == "alarm"}
    assert stored.keys() == {"level", "limit"}
    fall, fault, recovery = server.messages("/text")
    assert fall["title"] == f"{NAME}: tank fell below its limit of 20,000 l"
    sentence, link = fall["message"].splitlines()
    assert sentence.startswith(f"{NAME}: tank fell from ") and " l at " in sentence
    assert link == f"{page}/alarms/{stored['limit'].number}"
    assert base64.b64decode(fall["attachments"][0]["base64"]).startswith(b"\x89PNG")
    assert fault["title"] == f"{NAME}: tank is unreadable" and "no reply" in fault["message"]
    assert "works again" in recovery["title"]
    for part in ("title", "message"):
        assert "<b>" not in server.messages("/html")[0][part]
        assert "[x](y)" not in server.messages("/markdown")[0][part]
    assert f'href="{link}"' in server.messages("/html")[0]["message"]
    assert f"]({link})" in server.messages("/markdown")[0]["message"]
    assert any(path.startswith("/topic") and body[:4] == b"\x89PNG" for path, body in server.got)


def test_a_service_that_is_down_gets_it_all_later_even_after_a_restart(server, tmp_path):
    server.answer = lambda *_: (503, {})
    with notifying(tmp_path, f"json://me:secret@{server.at}/") as tell:
        problem = tell(*(alarm() for _ in range(8)), until=lambda: len(server.asked) > 5).problem
        assert "entry 1) takes no messages" in problem and "secret" not in problem
    with notifying(tmp_path, f"json://127.0.0.1:{free_port()}/") as tell:
        notifier = tell(until=lambda: True)
        tell(until=lambda: notifier.problem)
        assert "takes no messages" in notifier.problem
    assert b"secret" not in (tmp_path / "a.db").read_bytes()
    server.answer = lambda *_: (200, {})
    with notifying(tmp_path, f"json://{server.at}/") as tell:
        notifier = tell()
        wait_for(lambda: not notifier.problem)
    [message] = server.messages("/")
    assert message["message"].count("fell from") == 8


@pytest.mark.parametrize("status", [403, 500])
def test_a_target_that_is_denied_costs_the_others_two_repeats(server, tmp_path, status):
    server.answer = lambda _, body: (status if b"denied" in body else 200, {})
    with notifying(tmp_path, f"ntfy://{server.at}/ok/denied?mode=private") as tell:
        tell(alarm("first"))
        assert "may have missed a message" in tell(alarm("second")).problem
    got = [message["title"].split()[1] for message in server.messages("/")]
    assert got == ["first"] * 3 + ["second"] * 3
    assert server.tries("denied") == 6


def test_a_picture_that_is_refused_is_left_out(server):
    server.answer = lambda path, _: (413 if path.startswith("/small") else 200, {})
    message = service.Message("title", ["words"], png=b"png")
    assert service.Service(f"ntfy://{server.at}/small?mode=private", "").send(message).is_sent
    [(_, words)] = server.got
    assert json.loads(words)["topic"] == "small"


def test_a_picture_that_one_target_refuses_keeps_the_words_from_neither(
    server, tmp_path, monkeypatch
):
    monkeypatch.setattr(notify, "alarm_picture", lambda *_: b"png")
    server.answer = lambda path, _: (413 if path.startswith("/small") else 200, {})
    with notifying(tmp_path, f"ntfy://{server.at}/big/small?mode=private") as tell:
        assert not tell(alarm()).problem
    path, picture = server.got[0]
    assert path.startswith("/big") and picture == b"png"
    assert sorted(message["topic"] for message in server.messages("/")) == ["big", "small"]


@pytest.mark.parametrize("answer", [*UNFINISHED, 504, 424])
def test_a_message_that_may_have_arrived_gets_three_tries(server, tmp_path, monkeypatch, answer):
    monkeypatch.setattr(service, "_LONGEST_TRY_S", 0.3 if "trickle" in str(answer) else 60)
    server.answer = lambda _, body: (answer if b"first" in body else 200, {})
    with notifying(tmp_path, f"json://{server.at}/") as tell:
        assert "may have missed" in tell(alarm("first")).problem
        tell(alarm("second"))
    wait_for(lambda: server.tries("first") >= 3 and server.got)
    assert server.tries("first") == 3 and b"second" in server.got[0][1]


def test_a_service_that_trickles_holds_up_no_other_and_few_threads(server, monkeypatch):
    server.answer = lambda path, _: ("trickle" if path == "/slow" else 200, {})
    slow, quick = (service.Service(f"json://{server.at}/{at}", "") for at in ("slow", "quick"))
    message = service.Message("title", ["words"])
    with monkeypatch.context() as patch:
        patch.setattr(service, "_LONGEST_TRY_S", 0.02)
        assert all(slow.send(message).is_unanswered for _ in range(attempts._MOST_HANGING))
        assert slow.send(message) == service.Outcome()  # as if it were down, so messages wait
    assert quick.send(message).is_sent
    server.answer = lambda *_: (200, {})
    server.is_over.set()
    wait_for(lambda: slow.send(message).is_sent)


def test_a_mail_server_that_hangs_up_is_not_taken_for_one_that_is_down():
    message = service.Message("title", ["words"])
    with socket.create_server(("127.0.0.1", 0)) as listener:
        at = f"127.0.0.1:{listener.getsockname()[1]}"
        mail = service.Service(f"mailto://{at}?from=a@example.org&to=b@example.org", "")
        threading.Thread(target=lambda: listener.accept()[0].close(), daemon=True).start()
        assert mail.send(message) == service.Outcome(is_unanswered=True)
    assert mail.send(message) == service.Outcome()


@pytest.mark.parametrize("last_words", [b"", b"451 try later\r\n"])
def test_mail_that_was_handed_over_with_no_answer_may_have_arrived(last_words, caplog):
    def serve():
        with listener.accept()[0] as call, call.makefile("rb") as lines:
            call.sendall(b"220 hello\r\n")
            while lines.readline().upper() != b"DATA\r\n":
                call.sendall(b"250 yes\r\n")
            call.sendall(b"354 go on\r\n")
            while lines.readline() != b".\r\n":
                pass
            call.sendall(last_words)

    with socket.create_server(("127.0.0.1", 0)) as listener:
        at = f"127.0.0.1:{listener.getsockname()[1]}"
        mail = service.Service(f"mailto://{at}?from=a@example.org&to=b@example.org", "")
        threading.Thread(target=serve, daemon=True).start()
        outcome = mail.send(service.Message("title", ["words"]))
    assert outcome == service.Outcome(is_unanswered=not last_words)
    assert "DEBUG" not in caplog.text  # which may hold secrets


def test_a_url_means_what_it_means_to_apprise(tmp_path):
    """Nothing is sent."""
    urls = [
        "mailtos://me:p%23w@gmail.com?from=Me<a@example.org>&to=b@example.org,c@example.org",
        f"https://discord.com/api/webhooks/{'1' * 18}/{'a' * 64}",
        "matrixs://me:secret@example.org/#room",
        "json://example.org/a?+Key=value&rto=3",
    ]
    (tmp_path / "urls").write_text("{}\n\n{}, {} {}\n".format(*urls))
    for url, ours in zip(urls, notify.services(tmp_path / "urls"), strict=True):
        [plugin], plain = ours._apprise, Apprise.instantiate(url)
        assert (plugin.url().replace("&rto=20", ""), plugin.user) == (plain.url(), plain.user)


def test_no_library_is_patched(server):
    service.Service(f"json://{server.at}", "").send(service.Message("title", ["words"]))
    assert HTTPAdapter.send.__module__ == HTTPAdapter.__module__


def test_a_slow_server_is_waited_for_and_a_mute_one_gets_three_tries(server, tmp_path):
    assert service.Service(f"json://{server.at}", "")._apprise[0].request_timeout[1] >= 20
    server.answer = lambda _, body: ("stay mute" if b"first" in body else 200, {})
    with notifying(tmp_path, f"json://{server.at}/?rto=0.1") as tell:
        assert "may have missed" in tell(alarm("first")).problem
    assert server.tries("first") == 3


def test_a_refused_message_holds_up_no_other_and_restarts_repeat_neither(
    server, tmp_path, monkeypatch
):
    monkeypatch.setattr(notify, "_PAUSES_S", (600, 600))
    server.answer = lambda _, body: (400 if b"first" in body else 200, {})
    with notifying(tmp_path, f"json://{server.at}/") as tell:
        notifier = tell(alarm("first"), until=lambda: server.asked)
        tell(alarm("second"), until=lambda: notifier._struck)
    server.answer, tries = lambda *_: (504, {}), server.tries("first")
    for start in range(1, 4):
        with notifying(tmp_path, f"json://{server.at}/") as tell:
            tell(until=lambda start=start: server.tries("first") >= tries + min(start, 2))
    assert (server.tries("first"), server.tries("second")) == (tries + 2, 1)


@pytest.mark.parametrize("url", ["json://{}/", "ntfy://{}/topic?mode=private"])
def test_a_busy_service_gets_a_pause(server, tmp_path, url):
    server.answer = lambda *_: (429, {"Retry-After": "900"})
    with notifying(tmp_path, url.format(server.at)) as tell:
        notifier = tell(alarm("first"), until=lambda: server.asked)
        tell(alarm("second"), until=lambda: len(notifier._courier._failed) == 2)
        assert len(server.asked) == 1
        assert notifier._paused_until - time.monotonic() == pytest.approx(300, abs=60)
        server.answer, notifier._paused_until = lambda *_: (200, {}), 0
        tell()
    assert [message["title"].split()[1] for message in server.messages("/")] == ["first", "second"]


@pytest.mark.parametrize("chatty", [12, 150])
def test_a_digest_names_the_quiet_channel_first_and_leaves_none_out(chatty):
    fault = alarm(at=1, event="fault", fault="stuck", shift=None, before=None, kind=None)
    events = [alarm("door"), fault, *(alarm(at=2 + at) for at in range(chatty))]
    title, lines = letters.digest(events)
    assert title == f"{chatty + 2} events from cellar/door, cellar/tank"
    assert lines[:2] == [events[0].sentence(), fault.sentence()]
    assert lines[-1] == f"and {chatty - 8} more: {chatty - 8} from cellar/tank"
    rooms = [alarm(f"room{at}.") for at in range(14)]
    assert all(room.channel in str(letters.digest(rooms + events)) for room in rooms)


STEP, LIMIT = {"limit": 20}, {"kind": "limit", "limit": 20}
RISE = {"shift": 30, "before": 10, "after": 40}
CLEARED = {"event": "cleared", "kind": "limit", "shift": None, "before": None}


@pytest.mark.parametrize(
    ("batches", "titles"),
    [
        ([[{}, LIMIT | {"at": 1}]], ["fell below"]),
        ([[LIMIT, STEP]], ["fell below"]),
        ([[LIMIT], [STEP | {"at": 60, "ago": 120}]], ["fell below"]),
        ([[STEP], [LIMIT | {"at": 60, "ago": 60}]], ["fell below"]),
        ([[RISE, CLEARED]], ["is back"]),
        # These are two pieces of news: a limit passed later, a reminder, a further fall, and so on.
        ([[{}], [LIMIT | {"at": 600, "ago": 600}]], ["fell to", "fell below"]),
        ([[STEP], [LIMIT | {"before": None}]], ["fell below", "is still"]),
        ([[LIMIT], [{"at": 60}]], ["fell below", "fell to"]),
        ([[LIMIT, {"channel": "well"}]], ["fell below", "fell to"]),
        ([[LIMIT], [RISE]], ["fell below", "rose to"]),
    ],
)
def test_one_move_past_a_limit_is_one_message(server, tmp_path, batches, titles):
    with notifying(tmp_path, f"json://{server.at}/") as tell:
        for batch in batches:
            tell(*(alarm(**fields) for fields in batch))
    assert [" ".join(one["title"].split()[2:4]) for one in server.messages("/")] == titles


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("first_seen", "settled", "shown", "is_short"),
    [(25, 10, 10, False), (10, 10, 10, False), (25, 22, 22, True), (25, 39, 25, True)],
)
def test_a_limit_gets_a_line_only_if_the_step_as_shown_stops_short_of_it(
    server, tmp_path, sign, first_seen, settled, shown, is_short
):
    """A step within a block is first seen at the block's mean, so its alarm names no limit."""

    def move(before, after):
        return {"before": sign * before, "after": sign * after, "shift": sign * (after - before)}

    with notifying(tmp_path, f"json://{server.at}/") as tell:
        tell(
            alarm(kind="limit", limit=sign * 20, **move(40, 10)),
            alarm(id="step", **move(40, first_seen)),
            alarm(event="settled", alarm="step", **move(40, settled)),
        )
    [message] = server.messages("/")
    step, *others = message["message"].splitlines()
    assert f"limit of {sign * 20}" in message["title"] and f" to {sign * shown}" in step
    assert [f"limit of {sign * 20}" in line for line in others] == [True] * is_short


@pytest.mark.parametrize(
    ("then", "titles"),
    [
        ({"kind": "limit", "at": 90, "before": 6, "after": 4, "limit": 5}, ["fell below"]),
        ({"event": "settled", "alarm": "step"}, ["fell to"]),
        ({"channel": "well"}, ["fell to", "fell to"]),
        ("nothing", ["fell to"]),
    ],
)
def test_a_fall_towards_a_limit_waits_for_its_end_and_holds_up_nothing(
    server, tmp_path, then, titles
):
    setup = json.dumps({"version": 2, "limits": [["tank", {"below": 5}]]})
    with notifying(tmp_path, f"json://{server.at}/", {"setup cellar": ["id", setup]}) as tell:
        notifier = tell(alarm(id="step"), until=lambda: True)
        assert notifier._courier._lingers() and not notifier.problem
        if then == "nothing":
            notifier._unsettled = "step", time.monotonic()
        tell(*([] if then == "nothing" else [alarm(**then)]))
        assert [" ".join(one["title"].split()[2:4]) for one in server.messages("/")] == titles


@pytest.mark.slow
def test_a_test_message_and_bad_input_that_never_shows_a_secret(cli, server, tmp_path, monkeypatch):
    monkeypatch.setenv("STEPWATCH_NOTIFY", f"json://{server.at}/secret")
    monkeypatch.setenv("STEPWATCH_WEB_TOKEN", "a-long-enough-secret")
    assert "Sent a test" in cli("monitor", "--test-notify").out
    assert "This is a test" in server.messages("/secret")[0]["message"]
    server.answer = lambda *_: (503, {})
    (tmp_path / "urls").write_text("nothing://secret")
    monitor = ["monitor", "--port", tmp_path / "none", "--database", tmp_path / "a.db"]
    for options, cure in (
        (["--test-notify"], "did not take it"),
        (["--notify", f"json://{server.at}/secret"], "put it in a file"),
        (["--notify", tmp_path / "urls"], "is no Apprise URL"),
        (["--page-url", "pi.local:8080"], "such as http://"),
        (["--page-url", "http://pi.local/?token=secret"], "leave out any token"),
        (["--page-url", "http://me:secret@pi.local"], "leave out any token"),
        (["--page-url", "http://pi.local/a-long-enough-secret"], "leave out any token"),
    ):
        error = cli(*monitor, *options, status=2).err
        assert cure in error and "secret" not in error.replace(str(tmp_path), "")


@pytest.mark.parametrize(
    ("edits", "gets_it"),
    [
        (["down", "down new"], "down"),
        (["down up"], "down"),
        (["new up down"], "down"),
        (["new down"], "down"),
        (["up mended"], "mended"),
        (["mended"], "mended"),
        (["new mended"], "mended"),
        (["up", "up new"], None),
        (["as 0.3.0", "down"], "down"),
        (["as 0.3.0", "up down"], "down"),
    ],
)
def test_what_waits_for_a_url_goes_to_it_or_to_its_mended_self(server, tmp_path, edits, gets_it):
    def start(paths, *events):
        found = [service.Service(f"json://{server.at}/{path}", "") for path in paths.split()]
        threads = set(threading.enumerate())
        with closing(Journal(tmp_path / "a.db")) as journal:
            notifiers = list(notify.notifiers(found, journal, "alarm"))
            journal.add(events)
            for notifier in notifiers:
                notifier.close()
        wait_for(lambda: set(threading.enumerate()) <= threads)  # as they end with a monitor

    server.answer = lambda path, _: (503 if path == "/down" else 200, {})
    start("up down", alarm())
    server.answer = lambda *_: (200, {})
    for paths in edits:
        if paths == "as 0.3.0":
            with closing(Journal(tmp_path / "a.db")) as journal:
                journal.set_notes({name: None for name in journal.notes if "notif" in name})
                journal.set_notes({"notify JSON 0": 1, "notify JSON 1": 0})
        else:
            start(paths)
    assert [path for path, _ in server.got] == ["/up", *[f"/{gets_it}"] * bool(gets_it)]


def test_a_mute_server_is_no_answer_also_when_the_socket_gives_up_first(server, monkeypatch):
    monkeypatch.setattr(ping, "_TIMEOUT_S", 0.1)
    server.answer = lambda *_: ("stay mute", {})
    pinger = ping.Pinger(f"http://{server.at}/", lambda _: True)
    pinger._fetch()
    assert "(no answer)" in pinger.problem


def test_a_ping_that_trickles_is_a_problem_and_keeps_few_threads(server, monkeypatch):
    monkeypatch.setattr(ping, "_TIMEOUT_S", 2)
    monkeypatch.setattr(attempts, "_MOST_HANGING", 1)
    server.answer = lambda *_: ("trickle its head", {})
    pinger = ping.Pinger(f"http://{server.at}/secret", lambda _: True)
    for _ in range(2):
        pinger.problem, pinger._due = None, 0
        pinger.update(())
        wait_for(lambda: pinger.problem)
        assert "cannot ping 127.0.0.1 (no answer)" in pinger.problem
    assert len(server.asked) == 1
