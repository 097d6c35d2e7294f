"""stepwatch.toml holds the monitor's options."""

import re
from pathlib import Path

import pytest

from helpers import fitted, noise
from histories import store_history
from stepwatch import Monitor
from stepwatch.cli import build_parser, monitor
from stepwatch.cli.config import apply_config

HOUSE = """# the küche
web = true
mqtt = "mqtt://127.0.0.1"
topic = [
    "küche=a/b#c",
    "-d",
]
on_alarm = "echo --web"
keep = "2 weeks"
rate = 0.5
ping = false
"""
FLAGS = ["--web", "--mqtt", "mqtt://127.0.0.1", "--topic", "küche=a/b#c", "--topic=-d"]
FLAGS += ["--on-alarm", "echo --web", "--keep", "14d", "--rate", "0.5"]


@pytest.fixture(autouse=True)
def config(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path / "stepwatch.toml"


def options(*words):
    parsed = build_parser().parse_args(words)
    apply_config(parsed, words)
    return vars(parsed) | {"from_file": None}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_the_file_means_what_the_flags_do(config, encoding, newline):
    flagged = options("monitor", *FLAGS)
    config.write_text(HOUSE.strip(), encoding, newline=newline)
    assert options("monitor") == flagged


def test_the_manuals_example_is_read(config):
    manual = (Path(__file__).parents[2] / "docs/monitoring.md").read_text()
    config.write_text(re.search(r"```toml\n(.*?)```", manual, re.DOTALL)[1])
    assert len(options("monitor")["topics"]) == 2


def test_the_services_file_is_read_with_every_option_turned_on(config):
    text = (Path(__file__).parents[2] / "docs/stepwatch.toml").read_text()
    config.write_text(re.sub(r"# (?=\w+ = )", "", text))
    chosen = options("monitor")
    assert all(chosen[name] for name in ("web", "port", "mqtt", "topics", "sensors", "notify"))


def test_a_flag_overrules_it_even_with_the_default(config):
    config.write_text(HOUSE + "silence = '1min'")
    chosen = options("monitor", "--topic=e", "--silence", "15s")
    assert (chosen["topics"], chosen["silence"], chosen["web"]) == (["e"], 15, "8080")


def test_paths_count_from_the_files_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", "/home/pi")
    (tmp_path / "etc").mkdir()
    Path("etc/house.toml").write_text("sensor = ['a.py', '/b.py', '~/c.py']\nnotify = 'urls'")
    chosen = options("monitor", "--config", "etc/house.toml", "--mqtt-ca", "ca.pem")
    assert chosen["sensors"] == ["etc/a.py", "/b.py", "/home/pi/c.py"]
    assert (chosen["notify"], chosen["mqtt_ca"]) == ("etc/urls", "ca.pem")
    assert chosen["database"] == "etc/stepwatch.db"


def test_other_commands_find_the_database_and_take_nothing_else(cli, config, monkeypatch):
    store_history("house.db", noise(200), fitted(noise(999)))
    config.write_text("database = 'house.db'\nformat = 'jsonl'\nport = '/dev/null'\nrate = 2")
    shown = cli("status").out
    assert options("alarms")["format"] != "jsonl" and options("flash")["port"] is None
    assert options("flash")["database"] == options("board")["database"] == "house.db"
    monkeypatch.chdir("..")
    assert cli("status", "--config", config).out == shown
    monkeypatch.chdir(config.parent)
    config.write_text("broken")
    assert cli("status", "--database", "house.db").out == shown


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("topics = ['a']", "topics is no option of the monitor: the nearest is topic"),
        ("Databse = 'a'", "the nearest is database"),
        ("'--metrics' = 1", "the nearest is metrics"),
        ("silence = 30s", 'as in silence = "30s"'),
        ("silence = 'soon'", "silence: "),
        ("silence = 00:00:30", "needs a number, or some text"),
        ("format = 'xml'", "choose from"),
        ("keep-mb = [1, 2]", "one value"),
        ("database = true", "expected one argument"),
        ("database = ''", "needs a number, or some text"),
        ('database = "C:\\temp\\new.db"', "single quotes"),
        ('database = "C:\\Users"', "single quotes"),
        ("mqtt = “mqtt://secret”", "invalid value"),
        ("topic = ['a'", "unclosed array"),
        ("web = 8081", "each option once"),
        ("[monitor]", "no [headings]"),
        ("test-notify = true", "for the command line"),
        ("mqtt = 'mqtt://me:secret@127.0.0.1'\nport = 'none'", "(--mqtt is in"),
    ],
)
def test_a_mistake_names_its_line_and_the_cure(cli, config, line, words):
    config.write_text(f"web = true\n\n{line}")
    told = cli("monitor", status=2).err
    assert "stepwatch.toml, line 3" in told and words in told and "secret" not in told
    assert not Path("stepwatch.db").exists()


def test_a_file_that_cannot_be_read_is_refused(cli, config):
    assert "none.toml: No such file" in cli("monitor", "--config", "none.toml", status=2).err
    config.write_bytes(HOUSE.encode() + HOUSE.encode("utf-16"))
    assert "UTF-8" in cli("monitor", status=2).err
    assert "over 1 MB" in cli("monitor", "--config", "/dev/zero", status=2).err


def test_an_option_added_to_the_monitor_is_a_key(config, monkeypatch):
    def add_more(parser, add_usual=monitor.add_arguments):
        add_usual(parser)
        parser.add_argument("--new-one", type=int, action="append")

    monkeypatch.setattr(monitor, "add_arguments", add_more)
    config.write_text("new-one = 3")
    assert options("monitor")["new_one"] == [3]


def test_beside_a_running_monitor_only_a_typed_port_is_handed_over(cli, config):
    config.write_text("port = 'first'\ntogether = '10s'")
    with Monitor(["first"]):
        assert "no new board to hand" in cli("monitor", "--port", "second", status=2).err
        told = cli("monitor", status=2).err
        assert "another monitor" in told and "no new board" not in told
