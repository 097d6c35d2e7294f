"""A watchdog cannot be stopped, so the host asks for one start without it."""

import os
import time

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .._app import App
    from ..app.platform import Platform

_PAUSE_S = 60


def start_watchdog(app: "App", platform: "Platform", folder: str) -> None:
    try:
        os.remove(folder + "/pause")
        app.watchdog = _Paused(app, platform)
    except OSError:
        app.watchdog = platform.start_watchdog()


class _Paused:
    """Starts the watchdog after all, if the host that asked for the pause has not come back."""

    def __init__(self, app: "App", platform: "Platform") -> None:
        self._app, self._platform = app, platform
        self._until = time.time() + _PAUSE_S

    def feed(self) -> None:
        if time.time() > self._until:
            self._app.watchdog = self._platform.start_watchdog()
