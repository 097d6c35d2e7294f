"""Compiled on the host as the detectors' methods are, and tried on a board before it gets those.

It does each kind of thing that they do. It has no loop, so it cannot hang.
"""

from array import array

TYPE_CHECKING = False
if TYPE_CHECKING:
    import micropython


class Probe:
    def __init__(self) -> None:
        self.sums = array("f", (0.5, -2.0, 8.0))
        self.count = 7

    @micropython.native
    def update(self, x: float, index: int) -> "tuple[float, int, bool, bool]":
        self.count += 1
        self.sums[index] = total = self.sums[index - 2] * x - abs(self.sums[index])
        low, high = (total, x) if total < x else (x, total)
        is_inside = low < self.half(x) < high or not self.count
        return self.sums[index] + high, self.count // 3 << index, is_inside, x is None

    @micropython.native
    def half(self, x: float) -> float:
        return -x / 2


if Probe().update(-1.5, 1) == (-15.5, 4, False, False):
    print("machine code is sound")
