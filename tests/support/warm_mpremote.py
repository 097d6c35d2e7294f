"""The real mpremote, forked from a process that has imported it.

The tests run it hundreds of times, and its imports take longer than most of its jobs.
"""

import ast
import contextlib
import gc
import os
import select
import socket
import subprocess
import sys
import threading
import traceback
from pathlib import Path
from tempfile import TemporaryDirectory

STAND_IN = Path(__file__).with_name("warm")  # the folder to put first on PYTHONPATH


@contextlib.contextmanager
def serving():
    """Yield the address that the stand-in needs in WARM_MPREMOTE."""
    with TemporaryDirectory() as folder, socket.socket(socket.AF_UNIX) as listener:
        listener.bind(f"{folder}/socket")
        listener.listen()
        command = [sys.executable, "-P", __file__, str(listener.fileno())]
        with subprocess.Popen(command, stdin=subprocess.PIPE, pass_fds=[listener.fileno()]):
            yield listener.getsockname()


def serve(listener):
    from mpremote.main import main

    gc.freeze()  # so that no child copies these pages to collect them
    while sys.stdin not in select.select([sys.stdin, listener], [], [])[0]:
        with listener.accept()[0] as line:
            if not os.fork():
                run_job(line, main)
        with contextlib.suppress(ChildProcessError):
            while os.waitpid(-1, os.WNOHANG)[0]:
                pass


def run_job(line, main):
    def end_with_the_stand_in():  # which a timeout kills
        line.recv(1)
        os._exit(1)

    status = 1
    try:
        for number, stream in enumerate(socket.recv_fds(line, 1, 3)[1]):
            os.dup2(stream, number)
        folder, *sys.argv[1:] = ast.literal_eval(line.makefile().readline())
        os.chdir(folder)
        threading.Thread(target=end_with_the_stand_in).start()
        status = main()
    except SystemExit as stop:
        status = stop.code
    except Exception:
        traceback.print_exc()
    finally:
        sys.stdout.flush()
        line.send(b"%d" % (status or 0))
        os._exit(0)


if __name__ == "__main__":
    serve(socket.socket(fileno=int(sys.argv[1])))
