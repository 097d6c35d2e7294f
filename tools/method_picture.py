"""Draw docs/method.png: three made-up failures, and the alarms that the real detector raises."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

import stepwatch

PICTURE = Path(__file__).resolve().parent.parent / "docs" / "method.png"
READINGS_AN_HOUR = 60
RECORDED_H = 14 * 24
SHOWN_H = 48
FAILS_AT_H = 34
HOURS = np.arange(-RECORDED_H, SHOWN_H, 1 / READINGS_AN_HOUR)
SINCE_FAILURE_H = HOURS - FAILS_AT_H


def tank() -> NDArray[np.float64]:
    return np.where(SINCE_FAILURE_H < 0, 400.0, 392.0)


def usual_day() -> NDArray[np.float64]:
    return 20 - 2 * np.cos(2 * np.pi * HOURS / 24)


def room() -> NDArray[np.float64]:
    return usual_day() - np.interp(SINCE_FAILURE_H, [0, 14], [0, 3])


def freezer() -> NDArray[np.float64]:
    defrosts = np.interp((HOURS - 4) % 11, [0, 0.3, 0.6, 0.9], [0, 8, 8, 0])
    return -19 + np.maximum(defrosts, np.interp(SINCE_FAILURE_H, [0, 0.3], [0, 6]))


def draw(axes: Axes, levels: NDArray[np.float64], noise: float, failure: str) -> None:
    readings = np.random.default_rng(0).normal(levels, noise)
    hours, shown = HOURS[HOURS >= 0], readings[HOURS >= 0]
    profile = stepwatch.calibrate(readings[HOURS < 0], rate_hz=READINGS_AN_HOUR / 3600)
    axes.plot(hours, shown, linewidth=0.7)
    axes.axvspan(FAILS_AT_H, SHOWN_H, color="0.92", label=failure)
    for alarm in profile.detector().process(shown):
        axes.axvline(hours[alarm.t - 1], color="crimson", label=f"alarm of kind {alarm.kind}")
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


def main() -> None:
    figure = Figure(figsize=(9, 6), layout="constrained")
    step, move, stay = figure.subplots(3, sharex=True)
    draw(step, tank(), noise=1.5, failure="8 litres are drawn")
    step.set(title="Step: did it jump?", ylabel="tank, litres")
    move.plot(HOURS, usual_day(), color="0.3", linestyle=":", label="a usual day")
    draw(move, room(), noise=0.15, failure="the heating fails")
    move.set(title="Move: has it gone further than it usually does?", ylabel="room, °C")
    draw(stay, freezer(), noise=0.3, failure="the door is ajar")
    stay.set(title="Stay: has it ever been this high for this long?", ylabel="freezer, °C")
    stay.set(xlabel="hours", xlim=(0, SHOWN_H), xticks=range(0, SHOWN_H + 1, 6))
    figure.savefig(PICTURE, dpi=100)


if __name__ == "__main__":
    main()
