"""Every file that a user writes means the same however Windows has saved it."""

import ssl
import subprocess
from dataclasses import replace

import pytest

import stepwatch
from helpers import fitted, noise
from stepwatch import StepwatchError
from stepwatch.boards.wifi import read_wifi
from stepwatch.cli.config import _table
from stepwatch.files import read_lines, read_text
from stepwatch.hosted import sensor_program
from stepwatch.hosted.folders import HostedBoards
from stepwatch.hosted.home_assistant.login import parse_login
from stepwatch.link.tls import tls_context
from stepwatch.monitoring.messages import notify
from stepwatch.monitoring.mqtt.broker import parse_broker
from stepwatch.profile import profile_text
from stepwatch.workflows.flash import _sensor_source

SAVED = {
    "with a mark": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "with two marks": lambda text: f"\ufeff{text}".encode("utf-8-sig"),
    "by PowerShell": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "as big-endian UTF-16": lambda text: f"\ufeff{text}".encode("utf-16-be"),
    "as UTF-16 with no mark": lambda text: text.encode("utf-16-le"),
    "as ANSI": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "by echo": lambda text: text.replace("\n", " \r\n").encode(),
    "by copy con": lambda text: text.replace("\n", "\r\n").encode() + b"\x1a",
    "converted twice": lambda text: text.replace("\n", "\r\r\n").encode(),
    "among empty lines": lambda text: f"\r\n{text} \t\r\n\r\n".encode(),
}
SENSOR = '# für den Keller\nCHANNELS = {"Küche °C": lambda: 1}\n'


@pytest.fixture(params=SAVED)
def saved(request, tmp_path):
    def save(text):
        (tmp_path / "saved.py").write_bytes(SAVED[request.param](text))
        return tmp_path / "saved.py"

    return save


@pytest.fixture(scope="module")
def profile():
    return replace(fitted(noise(2000, 0, 20, 1), rate_hz=1), name="Küche")


@pytest.fixture(scope="module")
def certificate(tmp_path_factory):
    key = tmp_path_factory.mktemp("ca") / "key"
    command = ["openssl", "req", "-x509", "-newkey", "ed25519", "-nodes", "-subj", "/CN=home"]
    return subprocess.check_output([*command, "-keyout", key], text=True)


def test_secrets_are_read_as_they_were_typed(saved):
    wifi = read_wifi(saved("Café 2.4\nmot de passe 5€\n"), "pi:7807")
    assert (wifi.network, wifi.password) == ("Café 2.4", "mot de passe 5€")
    broker = parse_broker("pi", saved("jörg\n#geheim ß\n"), None, "off")
    assert (broker.username, broker.password) == ("jörg", "#geheim ß")
    assert parse_login("pi", saved("eyJ.abc-1\n")).token == "eyJ.abc-1"


def test_urls_are_read_as_they_were_typed(saved, monkeypatch):
    monkeypatch.setattr(notify, "Service", lambda url, _: url)
    urls = ["ntfy://pi/küche", "json://pi"]
    assert notify.services(saved("# für uns\n" + "\n".join(urls) + "\n")) == urls


def test_options_profiles_and_certificates_are_read(saved, profile, certificate):
    path = saved('topic = ["küche"]\n')
    assert _table(path, read_text(path)) == {"topic": ["küche"]}
    text = profile_text([profile]).replace("\\u00fc", "ü")
    assert profile_text(stepwatch.load_profile(saved(text))) == profile_text([profile])
    broker = parse_broker("mqtts://pi", None, saved(f"# Zuhause é\n{certificate}"), "off")
    context = tls_context(broker.ca)
    assert context.get_ca_certs(binary_form=True) == [ssl.PEM_cert_to_DER_cert(certificate)]
    assert context.check_hostname and context.verify_mode == ssl.CERT_REQUIRED


def test_a_sensor_file_runs_on_a_board_and_on_this_computer(saved, monkeypatch):
    monkeypatch.setattr("sys.path", [*sensor_program.sys.path])
    path = saved(SENSOR)
    HostedBoards([], [path], None, None)
    assert list(sensor_program._load(path).CHANNELS) == ["Küche °C"]
    assert _sensor_source(path).decode().split() == SENSOR.split()


def test_a_program_that_names_its_encoding_is_believed_if_it_can_be(tmp_path):
    for named, used, word in (("cp1251", "cp1251", "кухня"), ("utf-8", "cp1252", "Küche")):
        (tmp_path / "a.py").write_text(f"# -*- coding: {named} -*-\n'{word}'", used)
        assert word in read_text(tmp_path / "a.py")


def test_quotes_keep_a_space_at_the_end_and_are_otherwise_themselves(tmp_path):
    (tmp_path / "wifi").write_text('"home " \n"s3cret"\n first\n')
    assert read_lines(tmp_path / "wifi") == ["home ", '"s3cret"', " first"]


@pytest.mark.parametrize(
    "content", [b"PK\3\4\0\0\x81", b"a\n" + "b\n".encode("utf-16"), b"x" * 2**21], ids=len
)
def test_what_is_no_text_is_refused_without_its_name(tmp_path, content):
    (path := tmp_path / "s3cret").write_bytes(content)
    for read in (lambda: read_wifi(path, "pi:7807"), lambda: parse_login("pi", path)):
        with pytest.raises(StepwatchError, match=r"is not plain text|is over 1 MB") as refusal:
            read()
        assert "s3cret" not in str(refusal.value)
