"""The paper's Algorithm 2.

Few splits need a test, and no quiet reading pays for many. A split's depth is its distance from
the nearer edge of the window.

- Near an edge, an excess is that of a short run of readings. Two envelopes have seen each run as it
  came, with caps that lie under the bound. Only a run that passed a cap makes an edge suspect: the
  new edge at once, and the old one a window later.
- In the middle, a split with room to spare vouches for its neighbours, so a few cover them all. A
  survey tests two pairs a reading, against the chord between the window's ends. An excess moves by
  no more than those ends do, so the result holds until one of them strays from the chord.
"""

from math import log, sqrt

from .._numbers import INFINITY, LARGEST, between, floats, whole
from .detector import SAFE, Detector

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# These only tune the speed. No alarm depends on them.
_EARLY = 16  # readings, whose mean is a good enough origin for the envelopes to start
_EDGE = 2.4  # the depth at which the middle begins, in roots of the window
_JUNCTION = 1.5  # the depth at which the coarse envelope takes over, in roots of that
_TILT = 0.65  # allowed for the window's mean, as a share of the bound on such a mean
_LEAST_SLOPE = 0.5  # of an envelope, in those allowances
_AHEAD = 0.75  # readings that a survey holds for, as a share of the edge's depth
_SPARE = 0.3  # of the middle's least bound, kept for the ends to stray in
_STRAYED = 0.6  # of that, at which the next survey starts
_DUE = 4  # or when only 1 in so many of the last one's readings are left
_WORTHWHILE = 4  # a depth is tested, unless the envelopes alone get 1 in so many further


class Envelope:
    """What Page's CUSUM proves of every run of readings in a window.

    `_rise` and `_fall` are by how much the latest n readings add up to more than `slope * n`,
    either way, for the worst n. So no run, of this lap of the window or the last, adds up to more
    than `_height + steepest * n`.
    """

    def __init__(self, longest: int) -> None:
        self.longest = longest  # of the runs that its cap is for

    def reset(self, slope: float) -> None:
        self.slope = self.steepest = slope
        self._rise = self._fall = self._height = self._lap_height = 0
        self._cap = INFINITY

    def take(self, x: float) -> bool:
        """Return whether a run that ends here is over the cap."""
        ease = self.slope - x
        self._rise = self._rise - ease if ease < self._rise else 0
        ease = self.slope + x
        self._fall = self._fall - ease if ease < self._fall else 0
        if not self._rise <= self._lap_height >= self._fall:
            self._lap_height = max(self._rise, self._fall)
            self._height = max(self._height, self._lap_height)
        return not self._rise <= self._cap >= self._fall

    def set_cap(self, cap: float) -> bool:
        """Return whether a run may be over it, of which `take` has not told."""
        is_hidden = self._height > cap < self._cap
        self._cap = cap
        return is_hidden

    def start_lap(self, slope: float) -> None:
        """Forget the lap before the last."""
        self.steepest = max(slope, self.slope)
        self.slope = slope
        self._height = self._lap_height
        self._lap_height = max(self._rise, self._fall)

    def span(self, room: float, tilt: float) -> float:
        """Return how long a run must be to fill that room, if each reading may add `tilt`."""
        return (room - self._height) / (self.steepest + tilt or INFINITY)


class Windowed(Detector):
    """Tests every split of the last `window` readings, and forgets the rest.

    >>> detector = Windowed(sigma=0.1, window=100)
    >>> [detector.change for x in [20.0] * 500 + [20.3] * 30 if detector.update(x)]
    [500]
    """

    def __init__(
        self,
        sigma: float,
        window: int,
        alpha: float = 0.05,
        *,
        arl: "float | None" = None,
        threshold: "float | None" = None,
        lifetime: bool = False,
    ) -> None:
        window = whole("window", window, 2)
        if arl is None and threshold is None and not lifetime:
            threshold = sqrt(2 * (log(2.0 * window * window) - log(between("alpha", alpha, 0, 1))))
        # A ring: _sums[_index - lag] is _sum as it was `lag` readings ago, but for `_step`.
        self._sums = floats(window)
        edge = min(window // 4, int(_EDGE * sqrt(window)))
        junction = int(_JUNCTION * sqrt(edge))
        self._fine, self._coarse = Envelope(junction), Envelope(edge)
        self._ahead = int(_AHEAD * edge) if window >= _EARLY else 0  # a tiny one has no screens
        Detector.__init__(self, sigma, alpha, arl, threshold, lifetime)

    def update(self, x: "Any") -> bool:
        if not self._least < x < LARGEST:
            x = self._admit(x)
            if x is None:
                return False
        x = x - self._origin
        self.t += 1
        self._sums[self._index] = self._sum
        self._index += 1
        self._sum += x
        self._measure()
        if not self._is_quiet(x):
            self._peak = bound = self._bound()
            self._scan()
            if self._conclude(bound):
                return True
        if self._index == len(self._sums):
            self._end_lap()
        return False

    def state(self, keep: "Any") -> None:
        if self._step:
            self._apply_step(self._index, len(self._sums))
            self._drop_envelopes()  # which need that step
        Detector.state(self, keep)
        keep(self._sums)
        # Version 1 has bounds on the sums and on single readings here. These are always true.
        keep(-LARGEST, LARGEST, LARGEST, LARGEST)

    def _restart(self) -> None:
        Detector._restart(self)
        self._drop_envelopes()
        self._step = 0  # which the last lap's sums still have to lose, a reading
        self._length = self._mean = 0  # of the window
        self._suspect_from = self._suspect_until = 0  # values of t, for the old edge
        # The survey's chord: its slope, its age, and how far the new end has left it.
        self._chord = self._age = self._drift = 0
        self._leeway = 0  # how far either end may leave it, for `_vouched` readings
        self._distrust()

    def _distrust(self) -> None:
        self._tilt: Any = None  # the largest mean for which the caps hold, once they are set
        self._depth = self._vouched = 0  # the depth is the survey's next, while it lasts

    def _drop_envelopes(self) -> None:
        self._fine.reset(INFINITY)  # which proves nothing, until `_replay`
        self._coarse.reset(INFINITY)

    def _measure(self) -> None:
        self._length = len(self._sums) if self._count else self._index
        self._mean = self._sum_of_last(self._length) / self._length

    def _sum_of_last(self, lag: int) -> float:
        index = self._index - lag
        if index >= 0:
            return self._sum - self._sums[index]
        index += len(self._sums)
        return self._sum - (self._sums[index] - self._step * index)

    def _excess(self, lag: int, mean: float) -> float:
        return self._sum_of_last(lag) - lag * mean

    def _scan(self) -> None:
        self._measure()
        for lag in range(1, self._length):
            excess = self._excess(lag, self._mean)
            self._weigh(lag, self._length, excess)

    def _is_quiet(self, x: float) -> bool:
        """Show from a few splits that none is over the threshold."""
        if not (self._ahead and (self._count or self._index >= _EARLY)):
            return self._walk(1, self._length)
        is_vouched = self._count and self._is_middle_vouched(x)
        is_suspect = self._is_edge_suspect(x) or not self._count
        if is_vouched:
            return not is_suspect or self._walk(1, self._coarse.longest)
        return self._walk(1 if is_suspect else self._coarse.longest + 1, self._length)

    def _walk(self, depth: int, deepest: int) -> bool:
        """Test those splits that need it, between these depths. The bound widens on the way."""
        while depth <= deepest and 2 * depth <= self._length:
            room = self._room(depth)
            reached = self._span(room, self._mean) if depth <= self._coarse.longest else 0
            if reached < depth + depth // _WORTHWHILE:
                room -= self._larger_excess(depth)
                if room < 0:
                    return False
                reached = depth + self._span(room, self._mean)
            depth = reached + 1
        return True

    def _larger_excess(self, depth: int) -> float:
        newer = abs(self._excess(depth, self._mean))
        return max(newer, abs(self._excess(self._length - depth, self._mean)))

    def _room(self, depth: int) -> float:
        """Return the least bound on the excess of a split this deep, or deeper."""
        return self._spread((self._length - depth) / self._length * depth) * self._bound() * SAFE

    def _span(self, room: float, mean: float) -> int:
        """Return over how many readings an excess is sure to move by no more than `room`."""
        tilt = self._tilt_of(mean)
        room = max(self._fine.span(room, tilt), self._coarse.span(room, tilt))
        return (int(room) if room < self._length else self._length) if room > 0 else 0

    def _tilt_of(self, mean: float) -> float:
        """Return how far a mean is from the origins that this lap and the last came in with."""
        return max(abs(mean), abs(mean + self._step))

    # The edges

    def _is_edge_suspect(self, x: float) -> bool:
        if self._coarse.slope == INFINITY:
            self._replay()
        elif self._fine.take(x) | self._coarse.take(x):
            self._suspect(len(self._sums) - self._coarse.longest)
        if self._tilt is None:
            self._tilt = self._set_caps()
        return (
            self._suspect_until == self.t + len(self._sums)
            or self._suspect_from <= self.t <= self._suspect_until
            or not self._tilt_of(self._mean) <= self._tilt
        )

    def _suspect(self, wait: int) -> None:
        """Test the edges now, and from `wait` readings on until this one has left the window."""
        if self._suspect_until < self.t or self.t + wait < self._suspect_from:
            self._suspect_from = self.t + wait
        self._suspect_until = self.t + len(self._sums)

    def _shortest(self, envelope: Envelope) -> int:
        return 1 if envelope is self._fine else self._fine.longest

    def _allowance(self) -> float:
        return _TILT * self._bound() * self._spread(len(self._sums)) / len(self._sums)

    def _slope(self, envelope: Envelope) -> float:
        """Return the slope that leaves an envelope a high cap: the bound's, less the allowance."""
        slope = self._spread(envelope.longest) - self._spread(self._shortest(envelope))
        slope *= self._bound() / (envelope.longest - self._shortest(envelope))
        allowance = self._allowance()
        return max(slope - allowance, _LEAST_SLOPE * allowance)

    def _set_caps(self) -> float:
        """Return the largest mean for which they hold."""
        self._tilt = self._allowance()
        is_hidden = self._fine.set_cap(self._cap(self._fine))
        if self._coarse.set_cap(self._cap(self._coarse)) or is_hidden:
            self._suspect(0)
        steeper = self._fine.steepest - self._fine.slope  # in the last lap
        return self._tilt - max(steeper, self._coarse.steepest - self._coarse.slope)

    def _cap(self, envelope: Envelope) -> float:
        """Return the least gap from its slope up to the bound, which bends up at powers of two."""
        weight = self._share(envelope) * envelope.longest
        cap = self._gap(envelope, weight)
        weight = int(weight)
        while weight & (weight - 1):
            weight &= weight - 1
        lightest = self._share(envelope) * self._shortest(envelope)
        while weight > lightest:
            cap = min(self._gap(envelope, weight), cap)
            weight //= 2
        return min(self._gap(envelope, lightest), cap)

    def _share(self, envelope: Envelope) -> float:
        """Return the least weight of the splits that it screens, as a share of their depth."""
        return 1 - envelope.longest / len(self._sums)

    def _gap(self, envelope: Envelope, weight: float) -> float:
        bound = self._spread(weight) * self._bound() * SAFE
        return bound - (envelope.slope + self._tilt) * weight / self._share(envelope)

    def _replay(self) -> None:
        """Start the envelopes, on a young window's few readings or on a restored one's."""
        if self._index == _EARLY and not self._count:
            self._recentre()
            self._apply_step(0, _EARLY)
            self._measure()
        self._fine.reset(self._slope(self._fine))
        self._coarse.reset(self._slope(self._coarse))
        lag = self._length
        while lag:
            lag -= 1
            x = self._sum_of_last(lag + 1) - (lag and self._sum_of_last(lag))
            self._fine.take(x)
            self._coarse.take(x)
        self._tilt = None

    # The middle

    def _is_middle_vouched(self, x: float) -> bool:
        """Keep the surveys going, and return whether one of them holds for this reading."""
        self._age += 1
        self._vouched -= 1
        self._drift += x - self._chord
        strayed = abs(self._drift - (self._mean - self._chord) * self._length)  # by the old end
        strayed = max(strayed, abs(self._drift))
        if not self._depth and (
            self._vouched <= self._ahead // _DUE or strayed > _STRAYED * self._leeway
        ):
            self._start_survey(strayed)
            strayed = 0
        if self._depth:
            self._survey()
        if self._depth and self._tilt is not None:  # setting the caps is work enough
            self._survey()
        return self._vouched > 0 and strayed <= self._leeway

    def _start_survey(self, strayed: float) -> None:
        """Draw a new chord. The last survey holds meanwhile, less how far the two chords part."""
        self._vouched = max(0, self._vouched)
        self._leeway -= strayed * (1 + 2 * self._vouched / self._length)
        self._chord, self._drift, self._age = self._mean, 0, 0
        self._depth = self._coarse.longest + 1

    def _survey(self) -> None:
        """Test a split on each side. The newer is taken early, since it is moving inwards."""
        depth = self._depth - self._ahead
        room = self._room(self._coarse.longest + 1)
        spare = _SPARE * room
        if depth > self._coarse.longest:
            room = self._room(depth)
        room -= spare + self._larger_off_chord()
        self._depth += self._span(room, self._chord) + 1
        if room < 0 or self._age >= self._ahead:
            self._depth = 0
        elif 2 * self._depth - self._ahead > self._length:
            self._depth = 0
            self._leeway, self._vouched = spare, self._ahead - self._age + 1

    def _larger_off_chord(self) -> float:
        newer = self._off_chord(self._depth - self._ahead)
        return max(newer, self._off_chord(self._length - self._depth))

    def _off_chord(self, lag: int) -> float:
        """Return the size of a split's excess when the chord was drawn, by its lag then."""
        return abs(self._excess(lag + self._age, self._chord) - self._drift)

    # The laps

    def _end_lap(self) -> None:
        self._recentre()
        self._count += self._index
        self._index = 0
        self._chord -= self._step
        if self._ahead:
            self._fine.start_lap(self._slope(self._fine))
            self._coarse.start_lap(self._slope(self._coarse))
            self._tilt = None

    def _recentre(self) -> None:
        """Move the origin to this lap's mean, so that the sums never grow."""
        # Taking the difference gives the step that the origin really makes after rounding.
        self._step = self._origin + self._sum / self._index - self._origin
        self._origin += self._step
        self._sum -= self._step * self._index

    def _apply_step(self, start: int, end: int) -> None:
        for index in range(start, end):
            self._sums[index] -= self._step * index
        self._step = 0
