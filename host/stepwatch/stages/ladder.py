"""Add up blocks with numpy, and hand them to the firmware's ladder."""

import numpy as np

from stepwatch.arrays import Floats, Ints
from ustepwatch.stages import ladder
from ustepwatch.stages.change import Change


class Ladder(ladder.Ladder):
    def take_many(
        self, values: Floats, clocks: Ints, growths: Floats, change: Change, scores: Floats | None
    ) -> tuple[int, dict[int, float]]:
        """Take readings, but none after an alarm or a new `size`. Also raise `scores` to its own.

        Return how many it took, and the mean of each block by the index of its last reading.
        """
        if not len(values):
            return 0, {}
        ends = np.arange(self.block - self._filled - 1, len(values), self.block)
        taken, filled, size = len(values), (self._filled + len(values)) % self.block, self.size
        means, shares = {}, [self._share if self._share <= 1 else 0]
        self.take(values.item(0))  # which may set the origin
        distances = np.concatenate(([0], values[1:] - self._origin, [0]))
        *sums, rest = np.add.reduceat(distances, np.append(0, ends + 1)).tolist()
        blocks = zip(
            ends.tolist(), sums, clocks[ends].tolist(), growths[ends].tolist(), strict=True
        )
        for end, total, clock, growth in blocks:
            self._sum += total
            self.climb(clock, growth, change)
            means[end] = change.mean or 0.0
            shares.append(self._share)
            if self._share > 1 or self.size != size:
                taken, filled, rest = end + 1, 0, 0
                break
        self._sum, self._filled = self._sum + rest, filled
        if scores is not None:
            held = np.repeat(shares, np.diff([0, *means, taken]))
            np.maximum(scores[:taken], held, out=scores[:taken])
        return taken, means
