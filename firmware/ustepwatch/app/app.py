"""Sample sensors at a steady rate, watch them, and report to the host."""

import gc

from .._numbers import between, whole
from .._wire import MOST_CHANNELS
from .channel import Channel
from .event import CLEARED
from .link import Link
from .port import ticks_add, ticks_diff

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_COMMAND_MS = 20  # a monitor's commands wait no longer than this
_ALARM_PIN_S = 5
_SAMPLE_NUMBERS = 1 << 29  # at which their count wraps
_TIGHT_HEAP = 8192  # bytes free


class App:
    """`channels` maps names to read functions, and `detectors` maps some of them to detectors.

    A channel may have a list of detectors. The first tells its faults.
    """

    _block = 1  # samples that are taken together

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
        gc.collect()
        detectors = detectors or {}
        whole("the number of channels", len(channels), 1, MOST_CHANNELS)
        for key in detectors:
            if key not in channels:
                raise ValueError("there is a detector but no channel named %r" % key)
        self._channels = [
            Channel(key, channels[key], detectors.get(key), (units or {}).get(key, ""))
            for key in sorted(channels)
        ]
        period_us = 1e6 / between("rate_hz", rate_hz, 1e-5, 1001 * self._block)
        self._period_ms = int(period_us / 1000)
        self._period_extra_us = min(1000, round(period_us - 1000.0 * self._period_ms))
        self.on_alarm = on_alarm
        self.watchdog = watchdog
        self._alarm_pin = alarm_pin
        self._pin_until_s = 0
        queue_length = whole("queue_length", queue_length, 1, 1024)
        self._link = Link(self._channels, queue_length, rate_hz, self._block)
        self._link.introduce(name, profile_id)
        if traces:
            from .traces import Traces

            self._link.traces = Traces(self._channels, queue_length, rate_hz, self._block)
        self._memory = None
        if state_path:
            from .memory import Memory
            from .recall import recall  # which a flashed board unloads again

            key = "%s %s %.6g" % (state_key, profile_id, rate_hz)
            most = between("saves_a_day", saves_a_day, 1, 1e9)
            self._memory = Memory(state_path, key, most, self._link)
            recall(self._memory, self._link)
        self._due: Any = None
        self._due_extra_us = self._samples = 0
        gc.collect()
        if hasattr(gc, "threshold") and gc.mem_free() < _TIGHT_HEAP:
            # Collecting early keeps floats in the heap's small gaps, and its last large gap whole.
            gc.threshold(gc.mem_free() // 4)

    def poll(self) -> int:
        """Do whatever is due, and return the milliseconds until this should be called again."""
        wait_ms = self._work()
        return min(wait_ms, _COMMAND_MS) if self._link.has_host() else wait_ms

    def run(self) -> None:
        while True:
            self._link.wait(self._work())

    async def run_async(self) -> None:
        try:
            import asyncio
        except ImportError:  # before MicroPython 1.21
            import uasyncio as asyncio
        while True:
            await asyncio.sleep(self.poll() / 1000)

    def _work(self) -> int:
        """Return the milliseconds until the next sample is due, or the next line."""
        link = self._link
        now = link.tick()
        self._keep_pace(now)
        is_busy = link.serve(now)
        if self._pin_until_s and link.seconds > self._pin_until_s:
            self._pin_until_s = 0
            self._alarm_pin.value(0)
        if self.watchdog:
            self.watchdog.feed()
        return 0 if is_busy else max(0, min(self._wait_ms(), link.idle_ms()))

    def _keep_pace(self, now: "Any") -> None:
        if self._due is None:
            self._due = now
        if ticks_diff(now, self._due) >= 0:
            self._sample()
            self._link.stream(self._samples)
            # Each time is set from the last one due, never from the clock, so nothing drifts.
            self._due = self._advance(self._due, 1)
            behind_ms = ticks_diff(now, self._due)
            if behind_ms >= 0:  # a burst of readings to catch up would not be the same signal
                missed = 1 + behind_ms * 1000 // (1000 * self._period_ms + self._period_extra_us)
                self._link.late += missed
                self._due = self._advance(self._due, missed)

    def _wait_ms(self) -> int:
        return ticks_diff(self._due, self._link.tick())

    def _advance(self, due: "Any", samples: int) -> "Any":
        self._samples = (self._samples + samples) % _SAMPLE_NUMBERS
        extra_us = self._due_extra_us + samples * self._period_extra_us
        self._due_extra_us = extra_us % 1000
        return ticks_add(due, samples * self._period_ms + extra_us // 1000)

    def _sample(self) -> None:
        alarmed = False
        for channel in self._channels:
            fault = channel.fault
            alarms = channel.sample()
            if channel.fault != fault:
                self._link.report_health(channel)
            if alarms or any(channel.endings):
                for number in range(len(channel.detectors)):
                    self._report(channel, number, bool(alarms >> number & 1))
                alarmed |= bool(alarms)
        if self._link.traces:
            self._link.traces.update()
        if self._memory:
            self._memory.update(alarmed)

    def _report(self, channel: Channel, number: int, is_alarm: bool) -> None:
        """End a detector's last alarm if that is over, and raise its next."""
        link, detector, ending = self._link, channel.detectors[number], channel.endings[number]
        if ending:
            if not is_alarm:
                ending.after = detector.after
            if is_alarm or (not detector.beyond if ending.what == CLEARED else detector.settled):
                if ending.what == CLEARED:  # `settled` has its alarm's time
                    ending.seconds, ending.ms = link.seconds, link.ms
                link.queue.put(ending)
                channel.endings[number] = None
        if is_alarm:
            channel.endings[number] = link.report_alarm(channel, detector)
            if link.traces:
                link.traces.expect(link, channel, detector)
            self._alarm(channel.name, detector)

    def _alarm(self, name: str, detector: "Any") -> None:
        if self._alarm_pin is not None:
            self._alarm_pin.value(1)
            self._pin_until_s = self._link.seconds + _ALARM_PIN_S
        if self.on_alarm:
            try:
                self.on_alarm(name, detector)
            except Exception as error:
                print("on_alarm raised", repr(error))
