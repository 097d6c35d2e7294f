"""Events that wait for the host's acknowledgement, in memory set aside at the start."""

from array import array
from struct import pack_into, unpack_from

# Kind, channel, fault, uptime in s and ms, samples since the change, shift and value.
_RECORD = "<BBBIHIff"
_SIZE = 21


class Queue:
    def __init__(self, length: int) -> None:
        self._records = bytearray(_SIZE * length)
        self._numbers = array("I", bytes(4 * length))  # sequence numbers; 0 marks a free slot
        self.last = 0  # the newest sequence number
        self.waiting = 0
        self.lost = 0

    def put(self, *record: float) -> None:
        """Add an event. If the queue is full, its oldest fault goes, or else its oldest alarm."""
        numbers = self._numbers
        slot = min(
            range(len(numbers)),
            key=lambda at: (numbers[at] > 0, not self._records[at * _SIZE], numbers[at]),
        )
        if numbers[slot]:
            self.lost += 1
        else:
            self.waiting += 1
        self.last += 1
        numbers[slot] = self.last
        pack_into(_RECORD, self._records, slot * _SIZE, *record)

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
