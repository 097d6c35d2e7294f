"""Events that wait for the host's acknowledgement, in memory set aside at the start."""

from array import array
from struct import pack_into, unpack_from

# Event, channel, fault or kind, uptime in s and ms, samples since the change (for `settled`, its
# alarm's sequence number), shift, value, and the levels before and after.
_RECORD = "<BBBIHIffff"
_SIZE = 29
_WORTH = (3, 2, 2, 1, 2)  # of each event, against the 0 of a free slot


class Queue:
    def __init__(self, length: int) -> None:
        self._records = bytearray(_SIZE * length)
        self._numbers = array("I", bytes(4 * length))  # sequence numbers; 0 marks a free slot
        self.last = 0  # the newest sequence number
        self.waiting = 0
        self.lost = 0

    def put(self, event: int, *record: float) -> None:
        """Add an event. If the queue is full, the oldest of those that are worth least goes."""
        numbers, records = self._numbers, self._records
        slot = min(
            range(len(numbers)),
            key=lambda at: (numbers[at] and _WORTH[records[at * _SIZE]], numbers[at]),
        )
        if not numbers[slot]:
            self.waiting += 1
        elif _WORTH[records[slot * _SIZE]] > 1:  # `settled` only refines an alarm, so is no loss
            if _WORTH[event] == 1:
                return
            self.lost += 1
        self.last += 1
        numbers[slot] = self.last
        pack_into(_RECORD, records, slot * _SIZE, event, *record)

    def remove(self, number: int) -> None:
        for slot in range(len(self._numbers)):
            if self._numbers[slot] == number > 0:
                self._numbers[slot] = 0
                self.waiting -= 1

    def after(self, number: int) -> "tuple[int, tuple] | None":
        """Return the sequence number and record of the next event after `number`."""
        numbers = self._numbers
        best = -1
        for slot in range(len(numbers)):
            if numbers[slot] > number and (best < 0 or numbers[slot] < numbers[best]):
                best = slot
        return (
            None if best < 0 else (numbers[best], unpack_from(_RECORD, self._records, best * _SIZE))
        )
