"""Gather the alarms that one event raises on a board's channels, so that a person hears once."""

from collections.abc import Iterable, Iterator

from stepwatch.database.events import Event


class Incidents:
    def __init__(self, within_s: float) -> None:
        self._within_s = within_s
        self._open: dict[str, tuple[float, list[Event]]] = {}  # by board: when to close, and alarms

    def update(self, events: Iterable[Event], now: float) -> Iterator[Event]:
        """Take new events, and yield the incidents that are complete by `now`."""
        for alarm in (event for event in events if event.event == "alarm" and not event.muted):
            # Alarms that waited on the board arrive at once, so their own times decide.
            earlier = self._open.get(alarm.board)
            if earlier and abs(alarm.seconds() - earlier[1][0].seconds()) > self._within_s:
                yield self._close(alarm.board)
            self._open.setdefault(alarm.board, (now + self._within_s, []))[1].append(alarm)
        for board in [board for board, (due, _) in self._open.items() if due <= now]:
            yield self._close(board)

    def _close(self, board: str) -> Event:
        alarms = sorted(self._open.pop(board)[1], key=Event.seconds)
        first = alarms[0]
        names = dict.fromkeys(alarm.channel or "" for alarm in alarms)
        return Event(
            "incident",
            f"{first.id}-incident",
            first.time,
            board,
            first.channel,
            first.shift,
            first.value,
            first.change_time,
            kind=first.kind,
            channels=", ".join(names),
            board_name=first.board_name,
            unit=first.unit,
        )
