"""Pins that a chip cannot use are refused before anything on the board is touched."""

import json
import re
import shutil
from pathlib import Path

import pytest

import stepwatch
from benchmarks.router import give_radio
from helpers import free_port
from stepwatch import StepwatchError
from stepwatch.boards import setup as setups
from stepwatch.boards.edits import Draft, Edit
from stepwatch.boards.local import FIRMWARE
from stepwatch.boards.remote import Remote
from stepwatch.workflows import flash as flashing

ROOT = Path(__file__).parents[2]
NAMED = "fake_chip.Pin.board.A0, fake_chip.Pin.board.A2 = fake_chip.Pin(26), fake_chip.Pin(34)\n"


class Accepted(Exception):
    pass


@pytest.fixture
def flash(fake, monkeypatch, tmp_path):
    """Run `flash` on a fake chip as far as its files, and return its plan."""

    def accept(plan, *_):
        raise Accepted(plan)

    def run(name, has_wifi=False, sensor=None, **options):
        board = fake(name)

        class Questions(Remote):
            take_over = Remote._inspect

            def restart(self):
                pass

            def tethered(self, verb, path, *rest, timeout_s=0):
                if verb == "cp":
                    return shutil.copy(board.root / path[1:], rest[0])
                assert Path(path).name == "survey.py"
                return board.output(NAMED + Path(path).read_text() + rest[1])

        if has_wifi:
            (tmp_path / "wifi.txt").write_text("home\npassword")
            options |= {"wifi": tmp_path / "wifi.txt", "to": "192.0.2.1:7807"}
        if sensor:
            options["sensor"] = tmp_path / "sensor.py"
            options["sensor"].write_text(sensor + "\nCHANNELS = {}")
        monkeypatch.setattr(flashing, "Remote", Questions)
        monkeypatch.setattr(flashing, "files_to_copy", accept)
        try:
            stepwatch.flash(str(tmp_path / "port"), database=tmp_path / "db", **options)
        except Accepted as accepted:
            return accepted.args[0]

    return run


@pytest.mark.parametrize(
    ("name", "lost", "cure", "sound"),
    [
        ("ESP32", (0, 2, 4, 12, 15, 25, 26, 27, "A0"), "32 to 39", (32, 39, "A2")),
        ("TinyPICO", (26,), "32 to 39", (33,)),
        ("S2", (11, 20), "1 to 10", (1, 10)),
        ("S3", (11, 20), "1 to 10", (2, 4)),
        ("C3", (5,), "0 to 4", (0, 4)),
        ("C6", (), "", (0, 2, 4, 5, 6)),
    ],
)
def test_with_wifi_adc2_is_refused_and_the_pins_that_work_are_named(flash, name, lost, cure, sound):
    for pin in lost:
        with pytest.raises(StepwatchError, match=f"pin {pin} .*Wi-Fi is on: take {cure}$"):
            flash(name, has_wifi=True, adc={"x": pin})
    assert not flash(name, has_wifi=True, adc={str(pin): pin for pin in sound}).warnings
    for kind in {type(pin) for pin in lost + sound}:  # apart, since a name is some number's pin
        without = flash(name, adc={str(pin): pin for pin in lost + sound if type(pin) is kind})
        warned = [warning.split()[1] for warning in without.warnings]
        assert warned == [str(pin) for pin in lost if type(pin) is kind]


def test_wifi_and_a_pin_may_come_in_either_order(flash, fake):
    fake("ESP32").set_up(adc={"x": 26})
    with pytest.raises(StepwatchError, match="pin 26"):
        flash("ESP32", has_wifi=True)
    fake("ESP32").set_up().give_wifi()
    with pytest.raises(StepwatchError, match="pin 26"):
        flash("ESP32", adc={"x": 26})
    assert flash("ESP32", adc={"x": 26}, wifi=False).stale == ["_stepwatch/wifi.json"]


@pytest.mark.parametrize("name", ["Pico W", "Pico 2 W"])
def test_the_pins_of_a_picos_radio_are_not_the_users(flash, name):
    for pin in (23, 24, 25, 29, "GP25", "GPIO23"):
        with pytest.raises(StepwatchError, match=f"pin {pin} belongs to the {name}'s radio.*LED"):
            flash(name, adc={"x": 26}, alarm_pin=pin)
    with pytest.raises(StepwatchError, match="radio: take 26 to 28"):
        flash(name, adc={"x": 29})
    assert flash(name, has_wifi=True, adc={"x": 26}, alarm_pin="LED")
    assert flash(name.removesuffix(" W"), adc={"x": 29}, alarm_pin=25)


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("S3", {"adc": {"x": 26}}, "no analogue pin on this ESP32-S3: take 1 to 10"),
        ("C6", {"adc": {"x": 7}}, "take 0 to 6"),
        ("ESP32", {"adc": {"x": 32}, "alarm_pin": 6}, "cannot drive 1, 3, 6 to 11, 34 to 39"),
    ],
)
def test_a_pin_that_the_chip_cannot_use_so_is_refused(flash, name, options, words):
    with pytest.raises(StepwatchError, match=words):
        flash(name, **options)


@pytest.mark.parametrize("name", ["unknown", "P4", "other RP2"])
def test_an_unknown_chip_is_left_to_judge_for_itself(flash, name):
    assert not flash(name, has_wifi=True, adc={"x": 40, "y": 26}, alarm_pin=25).warnings


@pytest.mark.parametrize(
    "sensor",
    [
        (FIRMWARE.parent / "examples" / "adc.py").read_text(),
        "adc = machine.ADC(26)",
        "TANK = const(26)\npin = Pin(TANK, Pin.IN)\nadc = ADC(pin, atten=3)",
        "LOW, HIGH = 34, 26\nadcs = [ADC(Pin(n)) for n in (LOW, HIGH)]",
        "n = n\nfor n in [26]: ADC(Pin(n))",
    ],
    ids=["example", "number", "names", "several", "loop"],
)
def test_a_sensor_file_is_held_to_the_same_pins_whenever_wifi_comes(flash, fake, sensor):
    assert flash("ESP32", sensor=sensor)
    with pytest.raises(StepwatchError, match=r"sensor file uses pin 26.*take 32 to 39"):
        flash("ESP32", has_wifi=True, sensor=sensor)
    (fake("ESP32").set_up(adc={}, sensor=True).folder / "sensor.py").write_text(sensor)
    with pytest.raises(StepwatchError, match="sensor file uses pin 26"):
        flash("ESP32", has_wifi=True)


def test_a_sensor_file_may_use_such_a_pin_in_other_ways(flash):
    assert flash("ESP32", has_wifi=True, sensor="OneWire(Pin(26)); ADC(Pin(34))  # ADC(25)")
    assert flash("Pico W", sensor="battery = ADC(Pin(29))")
    with pytest.raises(StepwatchError, match=r"uses pin 25.*radio"):
        flash("Pico W", has_wifi=True, sensor="led = Pin(25, Pin.OUT)")


@pytest.mark.parametrize(
    ("name", "first", "added"), [("ESP32", 34, 26), ("ESP32", 34, "A0"), ("Pico W", 26, 29)]
)
def test_a_pin_that_is_added_later_meets_the_same_check(flash, name, first, added):
    stored = flash(name, has_wifi=True, adc={"x": first}).files["_stepwatch/setup.json"]
    draft = Draft.of(setups.parse_setup(stored), b"", ["x"])
    with pytest.raises(StepwatchError, match=f"pin {added} .*: take"):
        draft.edited(Edit(adc={"y": added}), ["x"])
    assert draft.edited(Edit(adc={"y": first + 1}), ["x"])


def test_the_wifi_pages_example_suits_the_chips_that_it_names(flash):
    page = (ROOT / "docs" / "wifi.md").read_text()
    assert flash("Pico W", has_wifi=True, adc={"x": int(re.search(r"tank=(\d+)", page)[1])})
    for name, words in (("ESP32", "an ESP32"), ("S3", "an S3 or C3"), ("C3", "an S3 or C3")):
        pin = int(re.search(rf"(\d+) on {words}", " ".join(page.split()))[1])
        assert flash(name, has_wifi=True, adc={"x": pin})


def test_only_the_table_tells_one_chip_from_another():
    named = re.compile(r"""["'](rp2|esp32|esp8266|pyboard)["']""")
    sources = [*FIRMWARE.rglob("*.py"), *(ROOT / "host").rglob("*.py")]
    assert [path.name for path in sources if named.search(path.read_text())] == ["chips.py"]


AS_ANOTHER = """
import sys
class Like:
    def __init__(self, real): self.real = real
    def __getattr__(self, name): return getattr(self.real, name)
fake = sys.modules["sys"] = Like(sys)
fake.implementation = Like(sys.implementation)
fake.implementation._machine = %r
"""


def test_a_pin_that_wifi_silences_comes_back_by_no_change_and_record_names_one(
    board, cli, tmp_path
):
    (board._root / "boot.py").write_text(AS_ANOTHER % "Generic ESP32 module with ESP32")
    (tmp_path / "sensor.py").write_text("CHANNELS = {'a': int, 'b': lambda: 1}")
    there = "--port", board.port, "--database", tmp_path / "db"
    calling = "--wifi", give_radio(board), "--to", f"127.0.0.1:{free_port()}"
    cli("flash", *there, "--sensor", tmp_path / "sensor.py", "--rate", 20, *calling)
    setup = (path := board._root / "_stepwatch" / "setup.json").read_bytes()
    last = json.loads(setup) | {"adc": {"x": 26}, "wifi": False}
    path.with_name("lastsetup.json").write_text(json.dumps(last))
    for change in (("--adc", "x=26"), ("--undo",)):
        assert "Wi-Fi is on: take 32 to 39" in cli("board", *there, *change, status=2).err
    assert path.read_bytes() == setup
    said = cli("record", tmp_path / "log.csv", "--port", board.port, "--duration", "0.5s").err
    assert "a read only 0" in said and "b read" not in said
