"""Sample sensors at a steady rate, watch them, and report to the host."""

from ._loading import end_building

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from .app.board import Board

_COMMAND_MS = 20  # a monitor's commands wait no longer than this
_ALARM_PIN_S = 5


class App:
    """`channels` maps names to read functions, and `detectors` maps some of them to detectors.

    A channel may have a list of detectors. The first tells its faults.
    """

    on_alarm: "Callable[[str, Any], object] | None" = None
    watchdog: "Any" = None

    def __init__(
        self,
        channels: "dict[str, Callable[[], float]]",
        detectors: "dict[str, Any] | None" = None,
        *,
        rate_hz: float = 1,
        on_alarm: "Callable[[str, Any], object] | None" = None,
        alarm_pin: "Any" = None,
        watchdog: "Any" = None,
        queue_length: int = 32,
        profile_id: str = "none",
        state_path: "str | None" = None,
        state_key: str = "",
        saves_a_day: float = 288,
        name: str = "",
        units: "dict[str, str] | None" = None,
        traces: bool = False,
    ) -> None:
        from .setup.boards import build_board, given_channels, introduce

        given = given_channels(channels, detectors or {}, units or {})
        board = build_board(None, given, rate_hz, 0, queue_length, traces)
        introduce(board, name, profile_id)
        if state_path:
            from .setup.recall import add_saver

            add_saver(board, state_path, state_key, profile_id, saves_a_day)
        self.on_alarm, self.watchdog = on_alarm, watchdog
        self._drive(board, alarm_pin)

    def poll(self) -> int:
        """Do whatever is due, and return the milliseconds until this should be called again."""
        wait_ms = self._work()
        return min(wait_ms, _COMMAND_MS) if self._board.link.has_host() else wait_ms

    def run(self) -> None:
        while True:
            self._board.platform.wait(self._work())

    async def run_async(self) -> None:
        try:
            import asyncio
        except ImportError:  # before MicroPython 1.21
            import uasyncio as asyncio
        while True:  # asyncio sleeps by polling, so the last tick is spent in yielding
            await asyncio.sleep(max(0, self.poll() - self._board.platform.tick_ms) / 1000)

    def _drive(self, board: "Board", alarm_pin: "Any") -> None:
        self._board, self._alarm_pin, self._pin_until_s = board, alarm_pin, 0
        board.on_alarm = self._alarm
        end_building()

    def _work(self) -> int:
        wait_ms = self._board.work()
        if self._pin_until_s and self._board.clock.seconds > self._pin_until_s:
            self._pin_until_s = 0
            self._alarm_pin.value(0)
        if self.watchdog:
            self.watchdog.feed()
        return wait_ms

    def _alarm(self, name: str, detector: "Any") -> None:
        if self._alarm_pin is not None:
            self._alarm_pin.value(1)
            self._pin_until_s = self._board.clock.seconds + _ALARM_PIN_S
        if self.on_alarm:
            try:
                self.on_alarm(name, detector)
            except Exception as error:
                print("on_alarm raised", repr(error))
