"""The real mpremote, forked from a process that has imported it.

The tests run it hundreds of times, and its imports take longer than most of its jobs.
"""

import gc
import json
import os
import runpy
import signal
import subprocess
import sys
import threading
from pathlib import Path


class WarmMpremote:
    """Stands in for the `subprocess` module, and keeps each run's output in `folder`."""

    DEVNULL, TimeoutExpired = subprocess.DEVNULL, subprocess.TimeoutExpired

    def __init__(self, folder):
        self._outputs = [str(folder / "stdout"), str(folder / "stderr")]
        self._lock = threading.Lock()
        self._server = None

    def run(self, command, *, timeout, encoding, errors, **_):
        job = command[command.index("mpremote") :], os.getcwd(), timeout or 0
        with self._lock:
            self._server = self._server or subprocess.Popen(
                [sys.executable, "-P", __file__, *self._outputs],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                text=True,
            )
            print(json.dumps(job), file=self._server.stdin, flush=True)
            status = int(self._server.stdout.readline())
            stdout, stderr = (Path(path).read_text(encoding, errors) for path in self._outputs)
        if status == -signal.SIGALRM:
            raise subprocess.TimeoutExpired(command, timeout)
        return subprocess.CompletedProcess(command, status, stdout, stderr)

    def close(self):
        if self._server:
            self._server.communicate()


def serve(outputs):
    import mpremote.main  # noqa: F401

    gc.freeze()  # so that no child copies these pages to collect them
    for line in sys.stdin:
        if child := os.fork():
            print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)
            continue
        sys.argv, folder, timeout_s = json.loads(line)
        os.chdir(folder)
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        for descriptor, path in enumerate(outputs, 1):
            os.dup2(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600), descriptor)
        signal.setitimer(signal.ITIMER_REAL, timeout_s)
        runpy.run_module("mpremote", run_name="__main__")  # which exits


if __name__ == "__main__":
    serve(sys.argv[1:])
