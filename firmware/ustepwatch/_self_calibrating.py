"""The pipeline with no head start, for a board that has no profile."""

from ._calibrated import Calibrated
from ._loading import unload_setup

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .stages.sample import NoiseSample


class SelfCalibrating(Calibrated):
    """Raises no alarm while `learning`. It then starts cautious, and improves with time.

    >>> detector = SelfCalibrating(learn=200)
    >>> readings = [20 + n * n % 11 / 100 + (n >= 500) for n in range(520)]
    >>> [detector.change for x in readings if detector.update(x)]
    [500]

    Later samples are taken while it watches: as a slow sensor's readings double, to bear out a lone
    move, and when the days have shown the first to be far too lively. Given True and False, it
    learns for a day how long each lasts.
    """

    # setup/self_calibration.py fills these in.
    _sample: "NoiseSample"
    _arl: float
    _day: int  # readings, or 0 if the rate is not known
    _wishes: "dict[str, Any]"  # settings that its user gave
    _found: "list[tuple[str, Any]]"  # and those that it has measured
    _is_on_off: bool

    def __init__(
        self,
        learn: "int | None" = None,
        arl: "float | None" = None,
        *,
        min_step: float = 0,
        direction: str = "both",
        missing: "tuple[float, ...]" = (),
        rate_hz: "float | None" = None,
    ) -> None:
        from .setup.self_calibration import prepare

        wishes = {"min_step": min_step, "direction": direction, "missing": missing}
        prepare(self, learn, arl, rate_hz, wishes)
        unload_setup()
        self.reset()

    def reset(self) -> None:
        """Forget everything, the noise too."""
        from .setup.self_calibration import start

        start(self)
        unload_setup()

    def update(self, x: float) -> bool:
        if self._is_on_off or (self.learning and type(x) is bool and not self._wishes["min_step"]):
            return self._update_on_off(x)
        t = self._guard.t
        is_alarm = Calibrated.update(self, x) and not self.learning
        if not self._sample.due:
            if self._finder.ladder.learner.is_misled:
                self._sample.begin()
        elif self._guard.t > t and self._sample.take(x):
            from .setup.self_calibration import end_sample

            end_sample(self)
            unload_setup()
        return is_alarm

    def _update_on_off(self, x: float) -> bool:
        if not self._is_on_off:
            from .setup.self_calibration import start_on_off

            start_on_off(self)
            unload_setup()
        elif x == x and x != 0 and x != 1:  # it is another sensor now
            self.reset()
            return False
        is_alarm = Calibrated.update(self, x)
        self.learning = self._range.is_young()
        return is_alarm

    def note_repeat(self) -> None:
        """While it learns, a held reading counts too, since nothing can be learnt from it."""
        if not self.learning:
            Calibrated.note_repeat(self)

    def state(self, keep: "Any") -> None:
        [found] = keep(self._found)
        if found is not self._found:  # they are being restored
            if "recovers" not in dict(found):
                from .setup.earlier_states import restore_earlier

                restore_earlier(self, dict(found), keep)
                unload_setup()
                return
            from .setup.self_calibration import rebuild

            rebuild(self, dict(found))
            unload_setup()
        [self.learning] = keep(self.learning)
        self._sample.state(keep)
        Calibrated.state(self, keep)
