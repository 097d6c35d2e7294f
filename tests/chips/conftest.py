import json
from pathlib import Path

import pytest

from helpers import on_micropython
from stepwatch.boards import setup as setups
from stepwatch.link.frames import FrameParser

MACHINES = {
    "Pico": "Raspberry Pi Pico with RP2040",
    "Pico W": "Raspberry Pi Pico W with RP2040",
    "Pico 2": "Raspberry Pi Pico2 with RP2350",
    "Pico 2 W": "Raspberry Pi Pico 2 W with RP2350-RISCV",
    "other RP2": "Pimoroni Pico Plus 2 with RP2350",
    "ESP32": "Generic ESP32 module with SPIRAM with ESP32",
    "TinyPICO": "TinyPICO with ESP32-PICO-D4",
    "S2": "LOLIN_S2_MINI with ESP32-S2FN4R2",
    "S3": "Generic ESP32S3 module with ESP32S3",
    "C3": "ESP32C3 module with ESP32-C3",
    "C6": "ESP32C6 module with ESP32-C6",
    "P4": "Generic ESP32P4 module with WIFI module of external ESP32C6 with ESP32-P4",
    "unknown": "Nobody's board with XYZ9",
}


class FakeBoard:
    """A folder for its flash memory, and a fresh MicroPython for each start."""

    def __init__(self, command, root, name):
        self.command, self.root, self.machine = command, root, MACHINES[name]
        self.platform = "esp32" if "ESP32" in self.machine else "rp2"
        self.platform = "xyz" if name == "unknown" else self.platform
        self.folder = root / "_stepwatch"
        self.folder.mkdir(parents=True, exist_ok=True)

    def set_up(self, **options):
        setup = setups.first_setup() | {"adc": {"x": 34}, "traces": False} | options
        (self.folder / "setup.json").write_bytes(setups.setup_text(setup))
        return self

    def give_wifi(self, **changes):
        wifi = {"network": "home", "password": "password", "host": "127.0.0.1", "port": 9}
        (self.folder / "wifi.json").write_text(json.dumps(wifi | {"key": "00"} | changes))
        return self

    def output(self, source):
        prelude = f"import os; os.chdir({str(self.root)!r})\n"
        prelude += f"sys.path.append({str(Path(__file__).parent)!r})\n"
        prelude += "import fake_chip; from fake_chip import chip, clock\n"
        prelude += f"chip.become({self.platform!r}, {self.machine!r})\n"
        return on_micropython(self.command, prelude + source, "-X", "heapsize=8m")

    def start(self, source):
        """Return its frames, and the last line that the source prints."""
        output = self.output("from ustepwatch import App, flashed_app\n" + source)
        printed = [line for line in output.splitlines() if not line.startswith("#SW")]
        return FrameParser().feed(output.encode()), printed[-1] if printed else None


@pytest.fixture
def fake(micropython, tmp_path):
    return lambda name: FakeBoard(micropython, tmp_path / "flash", name)
