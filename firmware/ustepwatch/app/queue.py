"""Events that wait for the host's acknowledgement, in memory set aside at the start."""

from array import array
from struct import pack_into, unpack_from

from .event import SETTLED, Event

_RECORD = "<BHBIHIffff"  # an event's values
_RECORD_SIZE = 30
_CHANNEL = 1  # the place of its low byte in a record
_WORTH = (3, 2, 2, 1, 2, 2, 2)  # of each of EVENTS, against the 0 of a free slot
_CROWDING = 4  # what each event of the same channel takes off: more than any worth
_MOST_HELD = 1025  # the longest queue, and the new event


class Queue:
    def __init__(self, length: int) -> None:
        self._records = bytearray(_RECORD_SIZE * length)
        self._numbers = array("I", bytes(4 * length))  # sequence numbers; 0 marks a free slot
        self.last = 0  # the newest sequence number
        self.waiting = 0
        self.lost = 0

    def put(self, event: Event) -> None:
        """Add an event. If the queue is full, the channel that holds most of it gives way.

        It gives its oldest of those that are worth least. Any `settled` event goes before that.
        """
        numbers, records = self._numbers, self._records
        held = {event.channel & 0xFF: 1}
        for at in range(_CHANNEL, len(records), _RECORD_SIZE):
            held[records[at]] = held.get(records[at], 0) + 1
        slot = least = 0
        for other in range(len(numbers)):  # a key function's tuples would break up a tight heap
            worth = numbers[other] and _WORTH[records[other * _RECORD_SIZE]]
            if worth > _WORTH[SETTLED]:
                worth += _CROWDING * (_MOST_HELD - held[records[other * _RECORD_SIZE + _CHANNEL]])
            if not other or worth < least or (worth == least and numbers[other] < numbers[slot]):
                slot, least = other, worth
        if not numbers[slot]:
            self.waiting += 1
        elif records[slot * _RECORD_SIZE] != SETTLED:  # which only refines an alarm, so is no loss
            if event.what == SETTLED:
                return
            self.lost += 1
        self.last += 1
        numbers[slot] = self.last
        pack_into(_RECORD, records, slot * _RECORD_SIZE, *event.values())

    def remove(self, number: int) -> None:
        if number and (slot := self._slot(number)) >= 0:
            self._numbers[slot] = 0
            self.waiting -= 1

    def after(self, number: int) -> int:
        """Return the next sequence number that waits, or 0."""
        least = 0
        for other in self._numbers:
            if other > number and not 0 < least < other:
                least = other
        return least

    def get(self, number: int) -> Event:
        return Event(*unpack_from(_RECORD, self._records, self._slot(number) * _RECORD_SIZE))

    def _slot(self, number: int) -> int:
        for slot in range(len(self._numbers)):
            if self._numbers[slot] == number:
                return slot
        return -1
