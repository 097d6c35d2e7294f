"""A real MQTT broker on loopback, for tests and trials."""

import getpass
import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from benchmarks.router import free_port

MOSQUITTO = shutil.which("mosquitto", path=os.environ["PATH"] + os.pathsep + "/usr/sbin")
ANONYMOUS = "allow_anonymous true"
ENDLESS_QUEUE = f"{ANONYMOUS}\nmax_queued_messages 0"
_SIGNAL_EVERY_S = 1


def is_listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class LocalBroker:
    """It may be stopped and started again, on the same port."""

    def __init__(self, folder: Path) -> None:
        self.port = free_port()
        self.folder, self.url = folder, f"mqtt://127.0.0.1:{self.port}"
        self.process: subprocess.Popen[bytes] | None = None

    def start(self, settings: str = ANONYMOUS) -> None:
        config = self.folder / "mosquitto.conf"
        lines = f"user {getpass.getuser()}", f"listener {self.port} 127.0.0.1", settings
        config.write_text("\n".join(lines) + "\n")
        command = [MOSQUITTO or sys.exit("install mosquitto"), "-c", str(config)]
        self.process = subprocess.Popen(command, stderr=subprocess.DEVNULL)
        while not is_listening(self.port):
            if self.process.poll() is not None:
                raise RuntimeError(f"mosquitto did not start with {config}")
            time.sleep(0.02)

    def stop(self, how: int = signal.SIGTERM) -> None:
        # Again and again, since a mosquitto that is still starting can forget a signal.
        while self.process and self.process.poll() is None:
            self.process.send_signal(how)
            with suppress(subprocess.TimeoutExpired):
                self.process.wait(_SIGNAL_EVERY_S)

    @contextmanager
    def running(self, settings: str = ANONYMOUS) -> Iterator[None]:
        self.start(settings)
        try:
            yield
        finally:
            self.stop()
