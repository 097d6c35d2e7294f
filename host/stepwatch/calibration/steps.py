"""Find the steps in a recording that was meant to be quiet, lest they be taken for noise."""

from dataclasses import dataclass

import numpy as np

from stepwatch.arrays import Floats

CLEAR = 7.0  # standard deviations, by which a step must stand out of the wander
_CLEAR_IN_WHITE = 5.0  # for a step that leaves nothing but independent noise
_MOST_STEPS = 200


@dataclass(frozen=True)
class Step:
    before: int  # readings
    shift: float


def contrasts(values: Floats, size: int) -> Floats:
    """Return the mean of each run of `size` readings minus the mean of the run before it."""
    sums = np.concatenate(([0], np.cumsum(values - values.mean())))
    return (sums[2 * size :] - 2 * sums[size:-size] + sums[: -2 * size]) / size


def allan_deviation(values: Floats, size: int) -> float:
    return float(np.sqrt(np.mean(contrasts(values, size) ** 2) / 2))


def remove_steps(values: Floats, resolution: float, clear: float) -> tuple[Floats, list[Step]]:
    """Return the recording as if it had not stepped, and the steps."""
    values = values.copy()
    steps: list[Step] = []
    while len(steps) < _MOST_STEPS:
        found = _clearest_steps(values, resolution, clear, steps) or _lone_step(values, resolution)
        if not found:
            break
        for step in found:
            values[step.before :] -= step.shift
        steps += found
    steps.sort(key=lambda step: step.before)
    return _refine(values, steps) if steps else (values, steps)


def remove_count_steps(
    counts: Floats, resolution: float, clear: float
) -> tuple[Floats, list[Step]]:
    """Likewise for counts, whose noise grows with their rate. It is taken at the highest."""
    splits: list[int] = []
    roots = np.sqrt(counts + 3 / 8)  # whose noise is at most a half, whatever the rate
    parts_left = [(0, len(counts))]
    while parts_left and len(splits) < _MOST_STEPS:
        start, end = parts_left.pop()
        if end - start >= 16:
            step, weight = _best_split(roots[start:end])
            if 2 * abs(step.shift) * weight**0.5 > clear:
                splits.append(start + step.before)
                parts_left += (start, splits[-1]), (splits[-1], end)
    if not splits:
        return counts, []
    parts = np.split(counts, sorted(splits))
    rates = np.array([part.mean() for part in parts])
    lengths = [len(part) for part in parts]
    noise = np.sqrt(np.maximum(rates / rates.max(), 0.1))
    even = (counts - rates.repeat(lengths)) / noise.repeat(lengths) + rates.max()
    return even, list(map(Step, np.cumsum(lengths).tolist(), np.diff(rates).tolist()))


def _refine(values: Floats, steps: list[Step]) -> tuple[Floats, list[Step]]:
    """Measure each step again over the steadiest length: an error in its size is a step too."""
    sizes = [1 << power for power in range(2, max(3, (len(values) // 4).bit_length()))]
    steadiest = min(sizes, key=lambda size: usual_deviation(contrasts(values, size)))
    slope = float(np.median(contrasts(values, steadiest))) / steadiest
    edges = [0, *(step.before for step in steps), len(values)]
    refined = []
    for start, step, end in zip(edges, steps, edges[2:], strict=False):
        size = min(steadiest, step.before - start, end - step.before)
        around = values[step.before - size : step.before + size]
        error = float(contrasts(around, size)[0]) - slope * size if size >= 4 else 0
        values[step.before :] -= error
        refined.append(Step(step.before, step.shift + error))
    return values, refined


def usual_deviation(differences: Floats) -> float:
    """Return a standard deviation that the largest 40% of differences cannot sway."""
    return float(np.quantile(np.abs(differences - np.median(differences)), 0.6)) / 0.8416


def _clearest_steps(
    values: Floats, resolution: float, clear: float, known: list[Step]
) -> list[Step]:
    """Return the steps at the averaging length where one stands out most from the usual wander."""
    jitter = max(usual_deviation(np.diff(values)), resolution / 2)
    best = clear, 0, values, values
    size = 4
    while size <= len(values) / 8:
        shifts = contrasts(values, size)
        shifts -= np.median(shifts)
        usual = max(usual_deviation(shifts), 0.7 * jitter / size**0.5)
        usual = max(usual, 1e-9 * float(np.ptp(values))) * (1 + 16 * size / len(values))
        # Drift carries a coarse sensor from one code to the next; that is no step.
        clarity = np.abs(shifts) / (usual or 1) * (np.abs(shifts) > 1.5 * resolution)
        for step in known:  # what is left of a step is its shape, not another step
            clarity[max(0, step.before - 2 * size) : step.before + 1] = 0
        if clarity.max() > best[0]:
            best = clarity.max(), size, shifts, clarity
        size *= 2
    top, size, shifts, clarity = best
    steps: list[Step] = []
    while size and clarity.max() > max(clear, top / 2) and len(steps) < _MOST_STEPS:
        at = int(clarity.argmax())
        steps.append(Step(at + size, float(shifts[at])))
        clarity[max(0, at - size) : at + size] = 0
    return steps


def _best_split(values: Floats) -> tuple[Step, float]:
    """Return the likeliest single step, and the paper's weight for it."""
    before = np.arange(1, len(values))
    weights = before * (1 - before / len(values))
    excess = -np.cumsum(values - values.mean())[:-1]
    at = int((excess**2 / weights).argmax())
    return Step(at + 1, float(excess[at] / weights[at])), float(weights[at])


def _lone_step(values: Floats, resolution: float) -> list[Step]:
    """Return the best split of the whole recording, if only independent noise is left around it."""
    count = len(values)
    step, weight = _best_split(values)
    rest = values - step.shift * (np.arange(count) >= step.before)
    size = max(2, count // 32)
    slow_noise = allan_deviation(rest, size) * size**0.5
    noise = max(float(rest.std()), slow_noise)
    clear = abs(step.shift) * weight**0.5 > _CLEAR_IN_WHITE * noise
    lasting = min(step.before, count - step.before) >= 8 and abs(step.shift) > 1.5 * resolution
    if not (clear and lasting and slow_noise <= 1.3 * rest.std()):
        return []
    line = np.polyval(np.polyfit(np.arange(count), values, 1), np.arange(count))
    return [step] if rest.std() < (values - line).std() else []
