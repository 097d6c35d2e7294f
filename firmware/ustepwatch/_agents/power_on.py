"""Make the unix port start as a board does: own file system, `machine`, boot.py and main.py.

Arguments: control socket, unique id, root folder, terminal, and "main" to run main.py.
"""

import os
import sys

import hardware  # type: ignore[import-not-found]
import micropython
import vfs


class _MicroPython:
    """The built-in module, except that the host is told when Ctrl-C is only data."""

    def kbd_intr(self, character: int) -> None:
        hardware.tell("interrupt %d" % character)

    def __getattr__(self, name: str) -> object:
        return getattr(micropython, name)


def _run(name: str) -> None:
    try:
        if name in os.listdir("/"):
            with open(name) as file:
                exec(compile(file.read(), name, "exec"), globals())
    except BaseException as error:
        sys.print_exception(error)  # type: ignore[arg-type]


# Opening the terminal adopts it, so that this process is hung up if the host dies.
open(sys.argv[4]).close()
vfs.umount("/")
vfs.mount(vfs.VfsPosix(sys.argv[3]), "/")  # type: ignore[attr-defined]
os.chdir("/")
sys.path[:] = ["", ".frozen", "/lib"]
sys.modules["machine"] = hardware
sys.modules["micropython"] = _MicroPython()  # type: ignore[assignment]
hardware.tell("ready")
_run("boot.py")
if sys.argv[5] == "main":
    _run("main.py")
