"""Start the application as `stepwatch flash` set it up.

It imports nothing of ours until it knows that no flash was cut short, which leaves a mixture.
"""

import os
import sys

import ustepwatch

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .app.app import App

FOLDER = "_stepwatch"
_PASSING = "_settings _recall _restore _build _trial _delivery _swap _handover _known"


def flashed_app() -> "App":
    """Return the App for the sensors, profile and options that were flashed."""
    trial = None
    if "old" in os.listdir(FOLDER):
        from ._trial import Trial, go_back, is_announced

        if not is_announced() and go_back():
            __import__("machine").reset()
        trial = Trial()
    try:
        from .app.build import build_app

        app = build_app(trial)
    except Exception as error:
        if trial and trial.is_open:
            _stop(error)
        raise
    unload()
    return app


def main() -> None:
    """Run for ever."""
    try:
        flashed_app().run()
    except Exception as error:
        _stop(error)


def unload() -> None:
    """Make room for the application. Whatever needs these modules imports them again."""
    for name in _PASSING.split():
        if sys.modules.pop("ustepwatch." + name, None):
            delattr(ustepwatch, name)


def _stop(error: Exception) -> None:
    sys.print_exception(error)
    from ._halt import halt

    halt(error)
