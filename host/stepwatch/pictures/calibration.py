"""The pictures in the calibration report."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from stepwatch.calibration.steps import allan_deviation
from stepwatch.pictures.drawing import (
    ALARM,
    INK,
    LEVEL,
    draw_readings,
    draw_trace,
    new_figure,
    tidy,
)
from stepwatch.pictures.timeaxis import TimeAxis
from stepwatch.text import amount
from stepwatch.workflows.calibrate import Calibration
from stepwatch.workflows.detect import scores_of


def recording_figure(calibration: Calibration) -> Figure:
    figure = new_figure(8, 2.6)
    axes = figure.subplots()
    along = TimeAxis(calibration._channel)
    draw_readings(axes, along, calibration._channel.readings, calibration.settings)
    steps = (
        calibration._fit.recording.steps
        if calibration._fit and "watch" not in calibration.settings
        else []
    )
    if len(places := along.at([step.before for step in steps])):
        across = axes.get_xaxis_transform()
        axes.vlines(places, 0, 1, ALARM, "dashed", label="step", transform=across)
        axes.legend(frameon=False)
    return figure


def noise_figure(calibration: Calibration) -> Figure:
    figure, axes = _log_axes()
    assert calibration._fit
    quiet = calibration._fit.recording.quiet
    sizes = 1 << np.arange((len(quiet) // 8).bit_length())
    deviations = np.array([allan_deviation(quiet, size) for size in sizes])
    times = sizes * calibration.settings.get("block", 1) / (calibration.rate_hz or 1)
    if deviations.all():
        axes.plot(times, deviations, "o-", color=LEVEL, label="this sensor")
        axes.plot(times, deviations[0] / np.sqrt(sizes), "--", color=INK, label="independent noise")
        axes.legend(frameon=False)
    axes.set(xlabel=f"averaging time ({_unit(calibration)})", ylabel="Allan deviation")
    return figure


def delay_figure(calibration: Calibration) -> Figure:
    figure, axes = _log_axes()
    found = [(abs(delay.step), delay.readings) for delay in calibration.delays if delay.readings]
    delays = [readings / (calibration.rate_hz or 1) for _, readings in found]
    axes.plot([step for step, _ in found], delays, "o-", color=LEVEL, label="mean delay")
    axes.axvline(calibration.smallest_step, color=ALARM, linestyle="--", label="smallest step")
    axes.set(xlabel="step", ylabel=f"delay ({_unit(calibration)})")
    axes.legend(frameon=False)
    return figure


def evidence_figure(calibration: Calibration) -> Figure:
    figure = new_figure(8, 2)
    axes = figure.subplots()
    scores = scores_of(calibration._channel, calibration.detector())
    draw_trace(axes, TimeAxis(calibration._channel), scores, "#999999", "score")
    axes.axhline(1, color=ALARM, label="threshold")
    axes.set(ylim=(0, 1.5), yticks=[0, 1], ylabel="score")
    axes.legend(frameon=False, ncols=2, loc="upper right")
    return figure


def _unit(calibration: Calibration) -> str:
    return "seconds" if calibration.rate_hz else "readings"


def _log_axes() -> tuple[Figure, Axes]:
    figure = new_figure(4, 3)
    axes = figure.subplots()
    axes.set(xscale="log", yscale="log")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(LogLocator(subs=(1, 3)))
        axis.set_major_formatter(FuncFormatter(lambda value, _: amount(value)))
        axis.set_minor_formatter(NullFormatter())
    axes.xaxis.set_tick_params(labelsize=8)
    axes.yaxis.set_tick_params(labelsize=8)
    tidy(axes)
    return figure, axes
