"""What a setup takes of a board's memory, and what to drop where that is too much.

The board has the last word, since only it knows what a sensor file and its drivers take.
"""

from collections.abc import Mapping, Sequence
from pathlib import Path

from stepwatch.boards.linker import joined_groups
from stepwatch.boards.setup import Setup, first_setup
from stepwatch.errors import StepwatchError
from stepwatch.profile import ChannelProfile

# On a Pico.
_FLOAT_BYTES = 4
_EVENT_BYTES = 33
_DETECTOR_BYTES = 5000
_TRACES_BYTES = 4000
_SAVING_BYTES = 2000
_LEARNING_BYTES = 8000  # more than a profile


def check_heap(
    heap_bytes: int, files: Mapping[str, bytes], setup: Setup, profiles: Sequence[ChannelProfile]
) -> None:
    """Refuse at once what cannot fit even at best."""
    groups = joined_groups().keys() - {"_wifi", "setup_trial", "setup_start", "setup_boards"}
    loaded = (Path(name) for name in files if Path(name).stem in groups)
    needed = sum(len(files[path.as_posix()]) for path in loaded if path.suffix == ".mpy")
    needed += _window_bytes(profiles) + _EVENT_BYTES * setup["queue_length"]
    needed += _DETECTOR_BYTES * (len(setup["adc"]) if setup["learn"] else 0)
    if needed > heap_bytes:
        raise StepwatchError(
            f"this setup needs over {needed // 1000:,} KB of memory, and the board has "
            f"{heap_bytes // 1000:,}, so nothing was changed: {what_to_drop(setup, profiles)}"
        )


def what_to_drop(setup: Setup, profiles: Sequence[ChannelProfile]) -> str:
    spare_events = setup["queue_length"] - first_setup()["queue_length"]
    is_several = len(setup["adc"]) > 1 or setup["sensor"]
    savings = {
        "a shorter --window in the profile": _window_bytes(profiles),
        "a shorter --queue-length": _EVENT_BYTES * spare_events,
        "a profile in place of --learn": _LEARNING_BYTES * setup["learn"],
        "each channel fewer": _DETECTOR_BYTES * is_several,
        "--no-traces": _TRACES_BYTES * setup["traces"],
        "--no-save": _SAVING_BYTES * setup["save"],
    }
    ways = [f"{way} ({size // 1000:,} KB)" for way, size in savings.items() if size >= 1000]
    core = "the detectors alone, with `mpremote mip install firmware/core.json`"
    return f"free some with {', '.join(ways)}" if ways else f"install {core}"


def _window_bytes(profiles: Sequence[ChannelProfile]) -> int:
    every = (one for profile in profiles for one in (profile.settings, *profile.also))
    windows = (one.get("window", 0) for one in every if one.get("detector") == "windowed")
    return _FLOAT_BYTES * sum(windows)
