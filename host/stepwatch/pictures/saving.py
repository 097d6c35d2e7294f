"""Save a plot or a report, if matplotlib is there to draw it."""

from collections.abc import Sequence
from pathlib import Path

from numpy.typing import ArrayLike

from stepwatch.channel import Channel, as_channel
from stepwatch.companions.replay import Replay
from stepwatch.detectors.mirror import Mirror
from stepwatch.errors import StepwatchError
from stepwatch.extras import require
from stepwatch.files import write_whole
from stepwatch.workflows.calibrate import Calibration

_MOST_CHANNELS = 16


def plot_kind(path: str | Path) -> str:
    require("plot", "a plot")
    kind = Path(path).suffix.lower().removeprefix(".")
    if kind not in ("png", "svg"):
        raise StepwatchError(f"cannot draw {path}: end the name with .png or .svg")
    return kind


def save_plot(
    path: str | Path,
    watched: Sequence[tuple[Channel | ArrayLike, Mirror]],
    *,
    training_rows: int = 0,
) -> None:
    """Draw what each detector makes of its readings, as PNG or SVG."""
    save_replay(path, watched, training_rows, hindsight=False)


def save_replay(
    path: str | Path,
    watched: Sequence[tuple[Channel | ArrayLike, Mirror]],
    training_rows: int,
    *,
    hindsight: bool,
    compared: Replay | None = None,
) -> None:
    kind = plot_kind(path)
    pairs = [(as_channel(readings), detector) for readings, detector in watched]
    if not 0 < len(pairs) <= _MOST_CHANNELS or not all(len(c.readings) for c, _ in pairs):
        raise StepwatchError(f"a plot holds 1 to {_MOST_CHANNELS} channels: choose with --column")
    from stepwatch.pictures.detection import detection_figure
    from stepwatch.pictures.drawing import render

    figure = detection_figure(pairs, training_rows, hindsight=hindsight, compared=compared)
    write_whole(path, render(figure, kind))


def save_report(
    path: str | Path, calibrations: Sequence[Calibration], profile_path: str | Path = "profile.json"
) -> None:
    """Write one HTML page on the calibrations, with the command that flashes `profile_path`."""
    require("plot", "a report")
    from stepwatch.pictures.report import report_page

    write_whole(path, report_page(calibrations, str(profile_path)).encode())
