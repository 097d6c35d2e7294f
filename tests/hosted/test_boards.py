"""The application in its own process, under a monitor."""

import subprocess
import sys
from contextlib import closing

import pytest
from paho.mqtt.publish import single

import stepwatch
from helpers import monitoring, noise, stepped, until, wait_for, write_csv
from local_broker import MOSQUITTO, LocalBroker
from mqtt_playback import play
from stepwatch.database.schema import lock
from stepwatch.hosted import carrier, folders
from stepwatch.profile import ChannelProfile

pytestmark = pytest.mark.slow
needs_mosquitto = pytest.mark.skipif(not MOSQUITTO, reason="needs mosquitto")


def channels(monitor, number=0):
    return monitor._readers[number].status.channels


def states(monitor, number=0):
    return {name: channel.state for name, channel in channels(monitor, number).items()}


@needs_mosquitto
def test_a_log_published_faster_than_life_raises_the_alarms_that_are_in_it(tmp_path):
    log = write_csv(
        tmp_path / "log.csv",
        time=range(1_700_000_000, 1_700_000_000 + 600 * 800, 600),
        up=stepped(noise(800, 1, 20, 0.1), (600, 5), (700, 9)),
        down=stepped(noise(800, 2, 50), (650, -60)).round(),
    )
    assert list(play(log, tmp_path)) == [("up", 2, 2, True), ("down", 1, 1, True)]


@needs_mosquitto
def test_topics_come_and_go_and_the_others_keep_what_they_have(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    subprocess.run(["mosquitto_passwd", "-c", "-b", "users", "ann", "s3cret"], check=True)
    (tmp_path / "login").write_text("ann\ns3cret\n")
    broker, logins = LocalBroker(tmp_path), f"password_file {tmp_path / 'users'}"
    options = {"mqtt": broker.url, "mqtt_credentials": "login", "rate_hz": 20}

    def publish_until(condition, payload):
        login = {"username": "ann", "password": "s3cret"}
        until(
            monitor,
            lambda: (
                single("z/f", payload, hostname="127.0.0.1", port=broker.port, auth=login)
                or condition()
            ),
        )

    with stepwatch.Monitor(topics=["cold=z/f#t", "old=z/f#t"], **options) as monitor:
        with broker.running(logins):
            publish_until(lambda: any(c.value for c in channels(monitor).values()), '{"t": -18}')
        until(monitor, lambda: channels(monitor)["cold"].value is None)
    assert not list(stepwatch.stored_events("stepwatch.db"))

    profile = ChannelProfile("cold", {"noise": [0.1]}, 25, "")
    stepwatch.save_profile("p.json", [profile])
    shown = cli("board", "--profile", "p.json", "--above", "cold=-10").out  # with no monitor
    assert "25 readings a second" in shown and "the topic z/f#t" in shown

    topics = ["cold=z/f#t", "new=z/f#h"]
    with broker.running(logins), stepwatch.Monitor(topics=topics, **options) as monitor:
        wanted = {"cold": "beyond", "new": "unreadable"}
        publish_until(lambda: states(monitor) == wanted, '{"t": -5, "h": "<b>wet"}')
        assert channels(monitor)["new"].error == "not a number: <b>wet"
        assert monitor._readers[0].status.rate_hz == 25
    files = (tmp_path / "stepwatch.db.boards").rglob("*.*")
    assert not any(b"s3cret" in file.read_bytes() for file in files)

    with monitoring([], "stepwatch.db", topics=topics, **options):
        shown = cli("board", "--undo").out  # which restarts it, at its earlier rate
        assert "20 readings a second" in shown and "Limits" not in shown and "z/f#h" in shown


@needs_mosquitto
def test_a_lost_broker_is_told_once_and_a_restart_of_the_monitor_never(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    broker = LocalBroker(tmp_path)
    options = {"mqtt": broker.url, "topics": ["a"], "rate_hz": 20, "silence_s": 3}

    def state(name):
        return next((b.channels[name].state for b in stepwatch.status() if name in b.channels), "")

    def told():
        return [event.words() for event in stepwatch.stored_events() if event.kind == "source"]

    with monitoring([], "stepwatch.db", **options):
        wait_for(lambda: state("a") == "not heard" and told(), 120)
    assert f"not watched, since the broker at 127.0.0.1:{broker.port} is out of" in told()[0]
    with broker.running(), monitoring([], "stepwatch.db", **options):
        wait_for(lambda: state("a") == "waiting", 120)
        single("z/door", "ON", retain=True, hostname="127.0.0.1", port=broker.port)
        assert "the topic z/door" in cli("board", "--topic", "z/door", "--above", "door=0").out
        wait_for(lambda: state("door") == "beyond", 120)
    assert told()[1] == "its sensors are watched again"
    assert "reset" not in {event.event for event in stepwatch.stored_events()}


def test_what_is_learnt_outlives_a_killed_monitor_and_its_board_does_not(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(folders, "_MOST_HZ", 500)
    source = "import random\nprint('hello')\nread = lambda: random.gauss(0, 1)\nCHANNELS = "
    (tmp_path / "tank.py").write_text(source + "dict(a=read)")
    program = """
import stepwatch, stepwatch.hosted.folders as folders
folders._MOST_HZ = 500
with stepwatch.Monitor(sensors=["tank.py"], rate_hz=500) as monitor:
    while not any(c.score is not None for c in monitor._readers[0].status.channels.values()):
        monitor.poll()
    print(flush=True)
    list(monitor)
"""
    with subprocess.Popen([sys.executable, "-c", program], stdout=subprocess.PIPE) as killed:
        killed.stdout.readline()
        killed.kill()
    with closing(lock("stepwatch.db.boards/tank/board", 30)):  # which the board held while it ran
        (tmp_path / "tank.py").write_text("CHANNELS = dict(a=int, b=int)")
    with stepwatch.Monitor(sensors=["tank.py"], rate_hz=500) as monitor:
        until(monitor, lambda: len(states(monitor)) == 2)
        assert states(monitor) == {"a": "watching", "b": "learning"}


def test_a_file_that_hangs_or_crashes_is_told_and_started_again(tmp_path, monkeypatch):
    monkeypatch.setattr(carrier, "_HANG_S", 2)
    monkeypatch.setattr(carrier, "_LONGEST_REST_S", 1)
    sources = {
        "good": "CHANNELS = {'x': lambda: 1}",
        "hangs": "import re\nCHANNELS = {'x': lambda: re.match('(a*)*b', 'a' * 99)}",
        "fails": "CHANNELS = {}\nimport bme280",
        "dies": "import os\nCHANNELS = {'x': lambda: os._exit(9)}",
    }
    files = [tmp_path / f"{name}.py" for name in sources]
    for file in files:
        file.write_text(sources[file.stem])
    told = set()
    wanted = (
        "hangs.py hung for 2 seconds at line 2",
        "fails.py stopped (ModuleNotFoundError: No module named 'bme280') at line 2",
        "dies.py stopped with status 9",
    )
    with stepwatch.Monitor([], tmp_path / "a.db", sensors=files) as monitor:

        def has_told_all():
            told.update(monitor.problems())
            return all(words in " ".join(told) for words in wanted)

        until(monitor, has_told_all)
        assert states(monitor) == {"x": "learning"}
        for file in files:
            file.write_text("CHANNELS = {'y': lambda: 1}")
        until(monitor, lambda: all("y" in states(monitor, number) for number in (1, 2, 3)))
        assert [reader.status.is_planned for reader in monitor._readers] == [True] + [False] * 3
        processes = [reader.connection.carrier._process for reader in monitor._readers]
    wait_for(lambda: all(process.poll() == 0 for process in processes))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--topic a", "add --mqtt"),
        ("--mqtt 127.0.0.1:1 --topic x=a --topic x=b", "two topics are named x"),
        ("--mqtt 127.0.0.1:1" + "".join(f" --topic t{n}" for n in range(1001)), "1,000 topics"),
        ("--sensor none.py", "sets CHANNELS"),
        ("--sensor topics.py", "named after its file"),
        ("--sensor topics.py --rate nan", "--rate must be"),
        ("--mqtt 127.0.0.1:1 --topic a --false-alarms 9/s", "from 1/hour"),
        ("--port none --false-alarms 1/week", "give it to `calibrate`"),
        ("--port none --rate 1", "--rate is for"),
    ],
)
def test_bad_options_are_refused_and_leave_nothing(cli, tmp_path, monkeypatch, arguments, words):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "topics.py").write_text("CHANNELS = {}")
    assert words in cli("monitor", *arguments.split(), status=2).err
    assert [file.name for file in tmp_path.iterdir()] == ["topics.py"]
