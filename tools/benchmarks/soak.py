"""Break things at random, and count what becomes of each alarm. It needs Linux and Mosquitto.

In a seeded order, each of these happens about 15 times: the monitor is killed, the broker restarts,
the disk fails, the link is corrupted or unplugged, the power is cut, also during a save, and the
profile is replaced, also cut short. Over TCP, calls are also cut, stalled and half closed. The
board's limit on saves is lifted, and its queue never fills.
"""

import json
import random
import resource
import subprocess
import sys
import threading
import time
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from benchmarks.router import Router, give_radio
from local_broker import ENDLESS_QUEUE, LocalBroker
from stepwatch import SimulatedBoard, StepwatchError, flash, save_profile, status, stored_events
from stepwatch.boards.edits import Edit
from stepwatch.boards.linker import linked_program
from stepwatch.profile import ChannelProfile, profile_text
from stepwatch.workflows.board import change_board

_PROGRAM = Path(__file__).parent.parent / "board" / "soak.py"
_TIMEOUT_S = 90
_ANNOUNCE_EVERY_S = 4  # well over the second for which a monitor holds events after each


def _profile(noise: float) -> list[ChannelProfile]:
    settings = {"noise": [noise], "spike_readings": 0, "settle_readings": 0}
    return [ChannelProfile("x", settings, None, "")]


def _wait(condition: Callable[[], object], timeout_s: float = _TIMEOUT_S) -> None:
    deadline = time.monotonic() + timeout_s
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.02)


class Soak:
    def __init__(
        self, folder: Path, board: SimulatedBoard, router: Router | None, seed: int, pause_s: float
    ) -> None:
        self._folder, self._board, self._random = folder, board, random.Random(seed)
        self._router, self._wire, self._pause_s = router, router or board, pause_s
        self.published: Counter[float] = Counter()  # by each alarm's value
        self.commands: Counter[float] = Counter()
        self._readers: list[threading.Thread] = []
        self._broker = LocalBroker(folder)
        self._start_broker()
        # Its session outlasts the broker, so it hears whatever the broker accepted.
        self._listener = Client(CallbackAPIVersion.VERSION2, "listener", clean_session=False)
        self._listener.on_message = lambda *call: self._heard(bytes(call[-1].payload))
        self._listener.reconnect_delay_set(1, 1)
        self._listener.connect_async("127.0.0.1", self._broker.port)
        self._listener.loop_start()
        _wait(self._listener.is_connected)
        self._listener.subscribe("stepwatch/+/x/event", 1)
        self._start_monitor()

    def close(self) -> None:
        self._listener.loop_stop()
        self._monitor.terminate()
        self._monitor.wait()
        self._broker.stop()
        for reader in self._readers:
            reader.join()

    def stored(self) -> Counter[float]:
        with suppress(StepwatchError):  # not made yet
            events = stored_events(self._folder / "alarms.db")
            return Counter(event.value or 0 for event in events if event.event == "alarm")
        return Counter()

    def announce(self) -> None:
        """As Home Assistant does once it is back."""
        self._listener.publish("homeassistant/status", "online")

    def kill_monitor(self) -> None:
        self._monitor.kill()
        self._monitor.wait()
        self._start_monitor()

    def restart_broker(self) -> None:
        self._broker.stop()
        self._pause()
        self._start_broker()

    def fill_disk(self) -> None:
        """No file of the monitor's can be written beyond its first byte."""
        limits = resource.prlimit(self._monitor.pid, resource.RLIMIT_FSIZE)
        resource.prlimit(self._monitor.pid, resource.RLIMIT_FSIZE, (1, limits[1]))
        self._pause()
        if self._random.random() < 0.3:
            self.cut_power()
        resource.prlimit(self._monitor.pid, resource.RLIMIT_FSIZE, limits)

    def corrupt_link(self) -> None:
        noise = random.Random(self._random.random())

        def spoil(data: bytes) -> bytes:
            return bytes(noise.randrange(32, 256) if noise.random() < 0.005 else b for b in data)

        self._wire._to_host = self._wire._to_board = spoil
        self._pause()
        self._wire._to_host = self._wire._to_board = bytes

    def unplug(self) -> None:
        self._wire.unplug()
        self._pause()
        self._wire.plug()

    def cut_call(self) -> None:
        self._busy_router().cut()

    def stall_call(self) -> None:
        router = self._busy_router()
        router.is_stalled = True
        self._pause()
        router.is_stalled = False

    def half_close_to_board(self) -> None:
        self._busy_router().half_close(0)

    def half_close_to_monitor(self) -> None:
        self._busy_router().half_close(1)

    def _busy_router(self) -> Router:
        """A fault between two calls would try nothing."""
        router = self._router
        assert router
        _wait(lambda: router.is_busy)
        return router

    def cut_power(self) -> None:
        self._board.reset()

    def cut_power_while_saving(self) -> None:
        """Wait for a file that has been emptied and not yet filled."""
        files = [self._board._root / "_stepwatch" / f"state{slot}" for slot in (0, 1)]
        deadline = time.monotonic() + 2
        with self._board._lock:
            while time.monotonic() < deadline:
                if any(file.exists() and file.stat().st_size < 400 for file in files):
                    break
            self._board.reset()

    def change_setup(self) -> None:
        """The stepping channel gets another detector, and then perhaps the last one back."""
        _wait(
            lambda: self._change(
                Edit(profile=profile_text(_profile(self._random.uniform(0.01, 0.02))))
            )
        )
        if self._random.random() < 0.5:
            self._change(Edit(undo=True))
        self._check_running()

    def cut_a_change(self) -> None:
        """Another fault strikes at some line of a change, or while that is on trial."""
        fault = self._random.choice((self.kill_monitor, self.unplug, self.cut_power))
        word = self._random.choice((b" 0 0 put ", b" 240 0 put ", b" try "))
        edit = Edit(
            name=f"soak {self._random.random():.4f}", adc={"spare": self._random.choice((26, 27))}
        )
        edit.above["x"] = self._random.uniform(1e6, 2e6)
        reached = threading.Event()

        def notice(data: bytes) -> bytes:
            if word in data:
                reached.set()
            return data

        self._wire._to_board = notice
        changing = threading.Thread(target=self._change, args=(edit,))
        changing.start()
        while changing.is_alive() and not reached.wait(0.1):
            pass
        time.sleep(self._random.uniform(0, 0.5) * (word == b" try "))
        fault()
        changing.join()
        self._wire._to_board = bytes
        self._check_running()

    def _change(self, edit: Edit) -> bool:
        with suppress(StepwatchError):
            for board in status(self._folder / "alarms.db"):
                return bool(change_board(self._folder / "alarms.db", board, edit))
        return False

    def _check_running(self) -> None:
        """Now, since a later power cut would start a board that had stopped."""
        said = bytearray()

        def listen(data: bytes) -> bytes:
            said.extend(data)
            return data

        self._wire._to_host = listen
        _wait(lambda: b" beat " in said)
        self._wire._to_host = bytes
        if b" beat " not in said:
            raise RuntimeError("a change of setup has left the board stopped")

    def _pause(self) -> None:
        time.sleep(self._pause_s * self._random.uniform(0.1, 1.5))

    def _start_broker(self) -> None:
        saving = f"persistence true\npersistence_location {self._folder}/"
        self._broker.start(f"{ENDLESS_QUEUE}\n{saving}")

    def _start_monitor(self) -> None:
        command = [sys.executable, "-m", "stepwatch", "monitor"]
        if self._router:
            command += ["--listen", f"127.0.0.1:{self._router.monitor_port}"]
        else:
            command += ["--port", self._board.port]
        command += ["--database", str(self._folder / "alarms.db")]
        command += ["--mqtt", f"mqtt://127.0.0.1:{self._broker.port}"]
        command += ["--on-alarm", 'echo "ran $STEPWATCH_VALUE"']
        self._monitor = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)
        self._readers.append(threading.Thread(target=self._count_commands, args=(self._monitor,)))
        self._readers[-1].start()

    def _count_commands(self, monitor: "subprocess.Popen[bytes]") -> None:
        assert monitor.stderr
        with monitor.stderr as lines:
            for line in lines:
                if b"ran " in line:
                    self.commands[float(line.split()[-1])] += 1

    def _heard(self, payload: bytes) -> None:
        self.published[json.loads(payload).get("value")] += 1


FAULTS = (
    Soak.kill_monitor,
    Soak.restart_broker,
    Soak.fill_disk,
    Soak.corrupt_link,
    Soak.unplug,
    Soak.cut_power,
    Soak.cut_power_while_saving,
    Soak.change_setup,
    Soak.cut_a_change,
)
CALL_FAULTS = (Soak.cut_call, Soak.stall_call, Soak.half_close_to_board, Soak.half_close_to_monitor)


def soak(
    alarms: int, seed: int, faults: Sequence[Callable[[Soak], None]] = FAULTS, pause_s: float = 1
) -> tuple[dict[str, Counter[float]], Counter[str]]:
    """Return how often each alarm was stored, published and run, and the faults that were made.

    With any of CALL_FAULTS, the board is heard over TCP. `pause_s` scales every wait.
    """
    order, made = random.Random(seed), Counter[str]()
    with ExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory()))
        board = SimulatedBoard(folder / "board")
        (board._root / "main.py").write_text(linked_program(_PROGRAM.read_text()))
        (board._root / "last").write_text("0")
        (board._root / "level").write_text("0")
        (folder / "sensor.py").write_text("from __main__ import read\nCHANNELS = {'x': read}")
        save_profile(folder / "profile.json", _profile(0.01))
        router = stack.enter_context(Router()) if set(faults) & set(CALL_FAULTS) else None
        flash(
            stack.enter_context(board).port,
            sensor=folder / "sensor.py",
            profile=folder / "profile.json",
            rate_hz=1000,
            wifi=give_radio(board) if router else None,
            to=router.address if router else None,
            database=folder / "alarms.db",
        )
        (board._root / "last").write_text(str(alarms))
        board.reset()
        run = Soak(folder, board, router, seed, pause_s)
        stack.callback(run.close)
        deadline = time.monotonic() + _TIMEOUT_S + alarms / 5
        while int((board._root / "level").read_text()) < alarms and time.monotonic() < deadline:
            for fault in order.sample(faults, len(faults)):
                time.sleep(pause_s * order.uniform(0.2, 2))
                run.announce()
                fault(run)
                made[fault.__name__] += 1

        def is_done() -> bool:
            is_passed_on = min(len(run.published), len(run.commands)) >= alarms
            return is_passed_on and len(run.stored()) >= alarms

        deadline = time.monotonic() + _TIMEOUT_S
        while not is_done() and time.monotonic() < deadline:
            run.announce()
            _wait(is_done, _ANNOUNCE_EVERY_S)
        return {"stored": run.stored(), "published": run.published, "commands": run.commands}, made


def main() -> None:
    alarms = 10_000
    for way, faults in ("TCP", FAULTS + CALL_FAULTS), ("a cable", FAULTS):
        counts, made = soak(alarms, 0, faults)
        print(f"\n{alarms:,} alarms over {way}, through {made.total()} faults: {dict(made)}")
        for name, count in counts.items():
            lost = len(set(range(1, alarms + 1)) - count.keys())
            print(f"{name}: {lost} lost, {count.total() - len(count)} repeats", flush=True)
