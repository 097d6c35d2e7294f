"""The picture of a replay: signal, levels and alarms above, and the score below."""

from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stepwatch.arrays import Floats
from stepwatch.channel import Channel
from stepwatch.detectors.mirror import Mirror
from stepwatch.detectors.recipe import Recipe
from stepwatch.pictures.drawing import (
    ALARM,
    FAULT,
    INK,
    LEVEL,
    SIGNAL,
    draw_trace,
    new_figure,
    row_label,
)
from stepwatch.stages.features import shown
from stepwatch.stages.limit import Limit
from stepwatch.text import counted, printable
from stepwatch.workflows.detect import Finding, as_met, detect

_TOP_SCORE = 1.5
_MOST_MARKS = 1000


def detection_figure(watched: Sequence[tuple[Channel, Mirror]], training_rows: int) -> Figure:
    figure = new_figure(10, 0.5 + 3.6 * len(watched))
    axes = figure.subplots(2 * len(watched), height_ratios=[2.6, 1] * len(watched))
    for (channel, detector), above, below in zip(watched, axes[::2], axes[1::2], strict=True):
        findings = [found for found in detect(channel, detector) if found.row > training_rows]
        _draw_signal(above, channel, detector, findings)
        _draw_score(below, channel, detector)
        if training_rows:
            above.axvspan(0, training_rows, color="#f0f0f0", zorder=0, label="training")
        above.tick_params(labelbottom=False)
    legend: dict[str, Artist] = {}
    for one in axes:
        handles, labels = one.get_legend_handles_labels()
        legend |= dict(zip(labels, handles, strict=True))
    figure.legend(
        legend.values(),
        legend,
        loc="outside upper center",
        ncols=8,
        frameon=False,
        columnspacing=1.2,
    )
    return figure


def _draw_signal(axes: Axes, channel: Channel, detector: Mirror, findings: list[Finding]) -> None:
    readings = np.where(detector._is_missing(channel.readings), np.nan, channel.readings)
    settings = Recipe.of(detector).options
    readings = shown(settings, readings)
    draw_trace(axes, channel, readings, SIGNAL, "readings")
    for side in ("above", "below"):
        if settings.get(side) is not None:
            axes.axhline(settings[side], color=ALARM, linestyle="dotted", label="limit")
    alarms = [found for found in findings if found.change_row]
    title = f"{printable(channel.name)[:70]}{detector._subject()}: {counted(len(alarms), 'alarm')}"
    axes.set_title(title, loc="left", fontsize=11, parse_math=False)  # a $ in a name is a $
    alarms = alarms[:: 1 + len(alarms) // _MOST_MARKS]
    edges = [
        0,
        *(found.change_row - 1 for found in alarms if found.change_row),
        channel.row_of(len(readings) - 1),
    ]
    parts = np.split(
        np.clip(readings, -1e30, 1e30), [channel.readings_in(edge) for edge in edges[1:-1]]
    )
    levels = [_level(part[np.isfinite(part)]) for part in parts]
    if isinstance(detector, Limit):  # whose alarms do not part the readings into levels
        levels = [np.nan] * len(levels)
    axes.hlines(
        levels,
        np.add(edges[:-1], 0.5),
        np.add(edges[1:], 0.5),
        LEVEL,
        linewidth=1.8,
        label="level",
        zorder=3,
    )
    across = axes.get_xaxis_transform()
    if alarms:
        changes = np.add(edges[1:-1], 0.5)
        style = {"linewidth": 0.9, "alpha": 1 if len(alarms) < 60 else 0.15, "transform": across}
        axes.vlines(changes, 0, 1, INK, "dashed", label="estimated change", zorder=0.8, **style)  # type: ignore[arg-type]
    faults = [found for found in findings if found.fault][:_MOST_MARKS]
    for marked, shape, color, label in (
        (alarms, "v", ALARM, "alarm"),
        (faults, "X", FAULT, "fault"),
    ):
        if rows := [found.row for found in marked]:
            axes.plot(
                rows,
                [0.98] * len(rows),
                shape,
                color=color,
                transform=across,
                label=label,
                clip_on=False,
            )
    axes.margins(y=0.1)


def _level(readings: Floats) -> float:
    """Return a mean that spikes cannot drag."""
    return (
        float(np.clip(readings, *np.quantile(readings, [0.02, 0.98])).mean())
        if len(readings)
        else np.nan
    )


def _draw_score(axes: Axes, channel: Channel, detector: Mirror) -> None:
    met, places = as_met(channel, detector)
    scores = Recipe.of(detector).mirror().trace(met)[1][places]
    if (block := Recipe.of(detector).options.get("block", 1)) > 1:  # one score stands for a block
        last = np.maximum.accumulate(np.where(np.isnan(scores), 0, np.arange(len(scores))))
        scores = np.where(np.arange(len(scores)) - last < block, scores[last], np.nan)
    draw_trace(axes, channel, np.minimum(scores, _TOP_SCORE), "#999999", "score")
    axes.axhline(1, color=ALARM, linewidth=1, label="threshold")
    axes.set(ylim=(0, _TOP_SCORE), yticks=[0, 1], ylabel="score", xlabel=row_label(channel))
