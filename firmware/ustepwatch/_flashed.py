"""Start the application as `stepwatch flash` set it up.

It imports nothing of ours until it knows that no flash was cut short, which leaves a mixture.
"""

import os

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ._app import App

FOLDER = "_stepwatch"


def flashed_app() -> "App":
    """Return the App for the sensors, profile and options that were flashed."""
    return start(None)


def main() -> None:
    """Run for ever."""
    try:
        flashed_app().run()
    except Exception as error:
        _stop(error, None)


def start(platform: "Any") -> "App":
    """With no platform, it is this board."""
    trial = None
    if "old" in os.listdir(FOLDER):
        from .setup.trial import Trial, go_back, is_announced

        if not is_announced() and go_back():
            (platform or __import__("machine")).reset()
        trial = Trial()
    try:
        from .setup.start import build_app

        return build_app(FOLDER, platform, trial)
    except Exception as error:
        if trial and trial.is_open:
            _stop(error, platform)
        raise


def _stop(error: Exception, platform: "Any") -> None:
    from .setup.halt import halt

    halt(error, platform)
