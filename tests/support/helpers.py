import contextlib
import json
import subprocess
import threading
import time

import numpy as np
from serial.tools.list_ports_common import ListPortInfo

import stepwatch
from benchmarks.heap import write_flashed_package
from benchmarks.router import free_port as free_port
from stepwatch.boards.linker import linked_program
from stepwatch.boards.local import FIRMWARE
from stepwatch.calibration.target import choose_target, default_target
from stepwatch.calibration.trials import copied
from stepwatch.calibration.watches import Wishes, fit_watches
from stepwatch.channel import as_channel
from stepwatch.link.connection import Connection
from stepwatch.link.status import Halted, await_heartbeat
from stepwatch.profile import ChannelProfile

DETECTORS = [
    ("Dyadic", {}),
    ("Exact", {}),
    ("Windowed", {"window": 60}),
    ("FixedLag", {"lag": 12}),
]
USUAL_SETTINGS = {"detector": "dyadic", "window": 256, "min_step": 0}
USUAL_SETTINGS |= {"direction": "both", "missing": []}


def noise(length, seed=0, level=0.0, sigma=1.0):
    return np.random.default_rng(seed).normal(level, sigma, length)


def stepped(readings, *steps):
    """Add each (readings before it, shift) to a copy of the readings."""
    readings = np.array(readings, dtype=float)
    for change, shift in steps:
        readings[change:] += shift
    return readings


def fitted(readings, rate_hz=None, false_alarms=None, arl=None, watch="level", **wishes):
    """Return calibrate's profile, less the trials for its summary, which take most of its time."""
    channel = as_channel(readings).at_rate(rate_hz)
    rate_hz = channel.rate_hz
    target = choose_target(false_alarms, arl, None, None, rate_hz) or default_target(rate_hz)
    kept = {name: wishes.pop(name, usual) for name, usual in USUAL_SETTINGS.items()}
    asked = Wishes([watch] if isinstance(watch, str) else watch, settings=kept, **wishes)
    first, *others = (one.settings for one in fit_watches(channel, target.arl, asked))
    return ChannelProfile(channel.name, first, rate_hz, target.words, also=others)


def firmware_alarms(detector, readings):
    values = readings.tolist() if isinstance(readings, np.ndarray) else readings
    return [(detector.t, detector.change, detector.shift) for x in values if detector.update(x)]


def tells(detector, readings, sign=1):
    """Whether a copy of the firmware's detector raises an alarm that way. It stops at the first."""
    copy = copied(detector)
    return any(copy.update(x) and copy.shift * sign > 0 for x in np.asarray(readings).tolist())


def write_csv(path, **columns):
    rows = zip(*columns.values(), strict=True)
    path.write_text("\n".join([",".join(columns), *(",".join(map(str, r)) for r in rows)]) + "\n")
    return path


def json_lines(text):
    return [json.loads(line) for line in text.splitlines()]


def on_micropython(command, source, *options):
    """Run source on the unix port with the firmware importable, and return what it printed."""
    prelude = f"import sys; sys.path.insert(0, {str(FIRMWARE.parent)!r})\n"
    done = subprocess.run(
        [*command, *options, "-c", prelude + source], capture_output=True, text=True
    )
    assert done.returncode == 0 and not done.stderr, done.stdout + done.stderr
    return done.stdout


def wait_for(condition, timeout_s=60):
    deadline = time.monotonic() + timeout_s
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)


def collect(monitor, count):
    events = []
    wait_for(lambda: events.extend(monitor.poll()) or len(events) >= count)
    return events


# A sensor that steps up by 1, then 2, ..., so that each alarm can be told by its shift.
STAIRCASE = """
from ustepwatch import App, Dyadic
detector = Dyadic(0.01)
made = level = steady = 0
def read():
    global made, level, steady
    steady += 1
    if steady > 2 and made < {count} and not ({paced} and app._board.queue.waiting >= {length}):
        made += 1
        level += made
        steady = 0
        if made == {count}:
            open("made", "w").close()
    return level
app = App({{{name!r}: read}}, {{{name!r}: detector}}, rate_hz=400, queue_length={length})
app.run()
"""


def start_alarms(board, count, name="level", queue_length=32, paced=False):
    """Run the application. If `paced`, it fills the queue but never overfills it."""
    write_flashed_package(board._root / "lib")
    main = STAIRCASE.format(count=count, name=name, length=queue_length, paced=paced)
    (board._root / "main.py").write_text(linked_program(main))
    board.reset()


def alarms_made(board):
    return (board._root / "made").exists()


def of_kind(frames, *kinds):
    return [frame for frame in frames if frame.kind in kinds]


def until(monitor, condition):
    wait_for(lambda: monitor.poll() is not None and condition(), 120)


def heard(board, timeout_s=20):
    """Return what a board says of itself, once it is running."""
    deadline = time.monotonic() + timeout_s
    with Connection(board.port, "hello") as connection:
        while True:
            with contextlib.suppress(Halted):
                return await_heartbeat(connection, timeout_s)
            assert time.monotonic() < deadline, "it stays halted"


@contextlib.contextmanager
def monitoring(ports, path, **options):
    """Yield the list of events, while a monitor runs in a thread."""
    events, started, stop = [], threading.Event(), threading.Event()

    def run():
        with stepwatch.Monitor(ports, path, **options) as monitor:
            started.set()
            while not stop.is_set():
                events.extend(monitor.poll())

    thread = threading.Thread(target=run)
    thread.start()
    try:
        assert started.wait(60)
        yield events
    finally:
        stop.set()
        thread.join()


def usb(device, serial_number):
    port = ListPortInfo(device, skip_link_detection=True)
    port.vid, port.serial_number = 0x2E8A, serial_number
    return port


def self_signed(folder):
    """Return the files of a key and its certificate, which is for 127.0.0.1."""
    key, certificate = folder / "key.pem", folder / "ca.pem"
    request = ["openssl", "req", "-x509", "-nodes", "-subj", "/CN=test"]
    request += ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1"]
    request += ["-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", certificate]
    subprocess.run(request, check=True, capture_output=True)
    return key, certificate
