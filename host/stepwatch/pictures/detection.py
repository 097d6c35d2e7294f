"""The picture of a replay: signal, levels and alarms above, and the score below."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from stepwatch.arrays import Floats, Ints
from stepwatch.calibration.steps import usual_deviation
from stepwatch.channel import Channel
from stepwatch.companions.replay import Replay
from stepwatch.detectors.mirror import Mirror
from stepwatch.detectors.recipe import Recipe
from stepwatch.finding import Finding
from stepwatch.pictures.drawing import (
    ALARM,
    EXPECTED,
    FAULT,
    INK,
    LEVEL,
    SIGNAL,
    draw_readings,
    draw_trace,
    new_figure,
)
from stepwatch.pictures.timeaxis import TimeAxis
from stepwatch.stages.features import shown
from stepwatch.stages.limit import Limit
from stepwatch.survey.hindsight import with_hindsight
from stepwatch.text import counted, printable
from stepwatch.workflows.detect import detect_all, scores_of
from stepwatch.workflows.outcomes import with_outcomes

_TOP_SCORE = 1.5
_MOST_MARKS = 1000
_LEVEL_POINTS = 1000  # across the picture, at most


def detection_figure(
    watched: Sequence[tuple[Channel, Mirror]],
    training_rows: int,
    *,
    hindsight: bool = False,
    compared: Replay | None = None,
) -> Figure:
    compared = compared or Replay([], {}, [])
    count = len(watched) + len(compared.expected)
    figure = new_figure(10, 0.5 + 3.6 * count)
    axes = figure.subplots(2 * count, height_ratios=[2.6, 1] * count)
    panels = zip(axes[::2], axes[1::2], strict=True)
    told = [found for found in compared.findings if found.channels and found.row > training_rows]
    for channel, expected in compared.expected.items():
        _draw_comparison(*next(panels), channel, expected, told)
    for (channel, detector), (above, below) in zip(watched, panels, strict=True):
        findings = detect_all([(channel, detector)], [with_hindsight] * hindsight + [with_outcomes])
        findings = [f for f in findings if f.row > training_rows and f not in compared.repeats]
        along, scores = TimeAxis(channel), scores_of(channel, detector)
        _draw_signal(above, along, channel, detector, findings)
        _draw_events(above, along, channel, findings, scores if hindsight else None)
        _draw_excursions(above, along, channel, findings)
        draw_trace(below, along, np.minimum(scores, _TOP_SCORE), "#999999", "score")
        below.axhline(1, color=ALARM, linewidth=1, label="threshold")
        below.set(ylim=(0, _TOP_SCORE), yticks=[0, 1], ylabel="score")
        if training_rows:
            first, last = along.at([-0.5, channel.readings_in(training_rows) - 0.5])
            above.axvspan(first, last, color="#f0f0f0", zorder=0, label="training")
        above.set_xlabel("")
        above.tick_params(labelbottom=False)
    legend: dict[str, Artist] = {}
    for one in axes:
        handles, labels = one.get_legend_handles_labels()
        legend |= dict(zip(labels, handles, strict=True))
    figure.legend(
        legend.values(),
        legend,
        loc="outside upper center",
        ncols=8 if len(legend) <= 8 else 6,
        frameon=False,
        columnspacing=1,
        handlelength=1.5,
        handletextpad=0.5,
    )
    return figure


def _draw_comparison(
    above: Axes, below: Axes, channel: Channel, expected: Floats, told: list[Finding]
) -> None:
    along, own = TimeAxis(channel), [found for found in told if found.channel == channel.name]
    draw_trace(above, along, expected, EXPECTED, "expected")
    draw_trace(above, along, channel.readings, SIGNAL, "readings")
    _draw_events(above, along, channel, own, None)
    alarms = counted(sum(found.event == "alarm" for found in own), "alarm")
    title = f"{printable(channel.name)[:70]}, against its companions: {alarms}"
    above.set_title(title, loc="left", fontsize=11, parse_math=False)
    above.set_xlabel("")
    above.tick_params(labelbottom=False)
    draw_trace(below, along, channel.readings - expected, INK, "_difference")
    below.set(ylabel="difference", xlim=above.get_xlim())


def _draw_signal(
    axes: Axes, along: TimeAxis, channel: Channel, detector: Mirror, findings: list[Finding]
) -> None:
    readings = np.where(detector._is_missing(channel.readings), np.nan, channel.readings)
    settings = Recipe.of(detector).options
    readings = np.clip(shown(settings, readings), -1e30, 1e30)
    for side in ("above", "below"):
        if settings.get(side) is not None:
            axes.axhline(settings[side], color=ALARM, linestyle="dotted", label="limit")
    draw_readings(axes, along, readings, settings)
    changes = [channel.readings_in(found.change_row - 1) for found in findings if found.change_row]
    title = f"{printable(channel.name)[:70]}{detector._subject()}: {counted(len(changes), 'alarm')}"
    axes.set_title(title, loc="left", fontsize=11, parse_math=False)  # a $ in a name is a $
    if not isinstance(detector, Limit):  # whose alarms do not part the readings into levels
        edges = {0, len(readings), *changes[:: 1 + len(changes) // _MOST_MARKS], *along.breaks()}
        unseen = np.ptp(axes.get_ylim()) / 100
        stretches = _levels(readings, sorted(edges), settings.get("block", 1), unseen)
        lines = [np.column_stack([along.at(indices), levels]) for indices, levels in stretches]
        level = LineCollection(lines, colors=LEVEL, linewidth=1.3, label="level", zorder=3)
        axes.add_collection(level, autolim=False)


def _levels(
    readings: Floats, edges: list[int], held: int, unseen: float
) -> Iterator[tuple[Floats, Floats]]:
    """Yield for each stretch the simplest line that is within the noise of it, or `unseen`.

    What is watched may be `held` for several readings.
    """
    for start, end in pairwise(edges):
        places = start + np.flatnonzero(np.isfinite(readings[start:end]))
        # A line does not bridge a stretch without readings.
        cuts = np.flatnonzero(np.diff(places) > 2 + len(readings) / 50) + 1
        for indices in np.split(places, cuts) if len(places) else ():
            values, size = readings[indices], max(5 * held, len(readings) // _LEVEL_POINTS)
            count = max(1, len(values) // size)
            middles, finest = _middles(indices, count), _middles(values, count)
            noise = (
                usual_deviation(np.diff(values[::held], append=values[-1])) * (held / size) ** 0.5
            )
            for blocks in (min(1 << power, count) for power in range(count.bit_length() + 1)):
                knots, levels = _middles(indices, blocks), _middles(values, blocks)
                misses = np.abs(finest - np.interp(middles, knots, levels))
                if np.quantile(misses, 0.98) <= max(2.5 * noise, unseen):
                    break
            ends = np.array([indices[0] - 0.5, indices[-1] + 0.5])
            if blocks == 1:
                yield ends, levels.repeat(2)
            else:
                yield np.r_[indices[0], knots, indices[-1]], np.r_[finest[0], levels, finest[-1]]


def _middles(values: Floats | Ints, count: int) -> Floats:
    """Return the middle of each of `count` blocks, by a mean that spikes cannot drag."""
    size = len(values) // count
    starts = np.linspace(0, len(values) - size, count).astype(int)
    blocks = np.sort(values[starts[:, None] + np.arange(size)])
    return blocks[:, size * 2 // 5 : size - size * 2 // 5].mean(axis=1)


def _draw_excursions(
    axes: Axes, along: TimeAxis, channel: Channel, findings: list[Finding]
) -> None:
    """Mark how far each went, from its start until it was back."""
    passed = [found for found in findings if found.back_row]
    passed = passed[:: 1 + len(passed) // _MOST_MARKS]
    rows = [(found.change_row or found.row, found.back_row or found.row) for found in passed]
    if places := [along.at([channel.readings_in(row - 1) for row in pair]) for pair in rows]:
        xs = np.column_stack([places, np.full(len(places), np.nan)]).ravel()
        ys = np.repeat([found.after or 0 for found in passed], 3)
        style: dict[str, Any] = {"color": ALARM, "markersize": 3, "zorder": 4, "scaley": False}
        axes.plot(xs, ys, "o-", label="this far, and back", **style)


def _draw_events(
    axes: Axes, along: TimeAxis, channel: Channel, findings: list[Finding], scores: Floats | None
) -> None:
    """Given the `scores`, alarms that they do not explain are marked as seen in hindsight."""
    across = axes.get_xaxis_transform()
    alarms = [found for found in findings if found.change_row]
    alarms = alarms[:: 1 + len(alarms) // _MOST_MARKS]
    if changes := [channel.readings_in((found.change_row or 1) - 1) - 0.5 for found in alarms]:
        style: dict[str, Any] = {"linewidth": 0.9, "alpha": 1 if len(alarms) < 60 else 0.15}
        style |= {"label": "estimated change", "zorder": 0.8, "transform": across}
        axes.vlines(along.at(changes), 0, 1, INK, "dashed", **style)
    marks: dict[str, list[int]] = {"alarm": [], "found looking back": [], "fault": []}
    for found in alarms + [found for found in findings if found.fault][:_MOST_MARKS]:
        at = channel.readings_in(found.row - 1)
        scored = slice(at, channel.readings_in(found.row))
        is_late = (
            scores is not None and found.row == found.change_row and not any(scores[scored] >= 1)
        )
        marks["fault" if found.fault else "found looking back" if is_late else "alarm"].append(at)
    looks = ("v", ALARM, ALARM), ("v", ALARM, "white"), ("X", FAULT, FAULT)
    for (label, indices), (shape, edge, face) in zip(marks.items(), looks, strict=True):
        if indices:
            style = {"color": edge, "markerfacecolor": face, "transform": across, "clip_on": False}
            axes.plot(along.at(indices), [0.98] * len(indices), shape, label=label, **style)
