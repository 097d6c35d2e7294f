"""How each board stands just now. Every page asks here, so that none looks better than another."""

import sqlite3
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

from stepwatch.database.boards import KnownBoard, known_boards, mark_namesakes, muted_until
from stepwatch.hosted.carrier import is_hosted
from stepwatch.monitoring.hearing.directory import picture
from stepwatch.monitoring.hearing.fleet import link_problem
from stepwatch.monitoring.hearing.reader import Reader
from stepwatch.monitoring.journal import Journal
from stepwatch.text import counted, natural_order
from ustepwatch._wire import FAULTS

_STUCK_S = 15  # without a poll
_UNHEARD = "not heard"
_BAD_STATES = {*FAULTS, "beyond", "uncalibrated", _UNHEARD}
_STUCK = "the monitor is stuck, so nobody is told of alarms: restart it"
_ELSEWHERE = "the monitor was started without it, so it is not watched"


@dataclass
class Standing:
    board: KnownBoard
    is_expected: bool = True  # by this monitor
    is_known: bool = True  # or else it has never been heard, and goes by its port
    muted_until: str | None = None  # its own events, such as going silent
    traces: dict[str, list[float | None]] = field(default_factory=dict)  # of the channels heard

    @property
    def is_hosted(self) -> bool:
        """Then people know of sensors, and of no board."""
        return is_hosted(self.board.port)

    @property
    def ill_channels(self) -> list[str]:
        return [name for name, one in self.board.channels.items() if one.state in _BAD_STATES]

    @property
    def is_ill(self) -> bool:
        return bool(self.board.problems or (self.board.is_heard and self.ill_channels))

    def channel_names(self) -> list[str]:
        """Those that need a look come first."""
        ill = set(self.ill_channels)
        return sorted(
            self.board.channels, key=lambda n: (n not in ill, natural_order(self.title(n)))
        )

    def title(self, channel: str) -> str:
        return self.board.channels[channel].title or channel


class Health:
    def __init__(
        self, journal: Journal, readers: Sequence[Reader], troubles: Callable[[], list[str]]
    ) -> None:
        self._journal, self._readers, self._troubles = journal, readers, troubles
        self.note_poll()

    def note_poll(self) -> None:
        self._polled = time.monotonic()

    def troubles(self) -> list[str]:
        """Return the monitor's own."""
        return [_STUCK] * self._is_stuck() + self._troubles()

    def standings(self, connection: sqlite3.Connection) -> list[Standing]:
        known = {board.board: board for board in known_boards(connection)}
        found = [self._of_reader(reader) for reader in list(self._readers)]
        for standing in found:
            standing.is_known = known.pop(standing.board.board, None) is not None
        for board in known.values():
            board.is_heard, board.problems = False, [_ELSEWHERE]
            found.append(Standing(board, is_expected=False))
        mark_namesakes([standing.board for standing in found])
        for standing in found:
            standing.muted_until = muted_until(connection, standing.board.board, None)
            for name, channel in standing.board.channels.items():
                channel.muted_until = muted_until(connection, standing.board.board, name)
                if name not in standing.traces:
                    channel.state, channel.value, channel.error = _UNHEARD, None, ""
        return sorted(found, key=lambda one: (not one.is_ill, natural_order(str(one.board))))

    def of(self, connection: sqlite3.Connection, board: str) -> Standing | None:
        """Pick by id or name."""
        known = [one for one in self.standings(connection) if one.is_known]
        found = [one for one in known if one.board.board == board]
        return next(iter(found or (one for one in known if one.board.name == board)), None)

    def _of_reader(self, reader: Reader) -> Standing:
        board = picture(self._journal, reader)
        board.is_heard = board.is_heard and not (link_problem(reader) or self._is_stuck())
        channels = dict(reader.status.channels) if board.is_heard else {}
        return Standing(board, traces={name: list(one.trace) for name, one in channels.items()})

    def _is_stuck(self) -> bool:
        return time.monotonic() - self._polled > _STUCK_S


def worry(standings: Sequence[Standing], troubles: Sequence[str]) -> str | None:
    """Return why not all is well, alarms apart."""
    expected = _expected(standings)
    ill = [one for one in expected if one.is_ill]
    if ill and any(one.is_hosted for one in expected):
        count = sum(len(one.ill_channels) for one in ill)
        return _needing(count, len(_states(expected)), "sensor")
    if ill:
        return _needing(len(ill), len(expected), "board")
    if troubles:
        return "The monitor needs a look"
    if not all(one.board.is_heard for one in expected):
        return "Listening…"
    return None if expected else "Nothing is being watched"


def calm(standings: Sequence[Standing], had_alarm: bool) -> str:
    """With nothing to worry about, all is still only well if everything could be told."""
    states = _states(_expected(standings))
    if waiting := states.count("waiting"):
        return f"Waiting for {counted(waiting, 'sensor')}"
    if learning := states.count("learning"):
        return f"Still learning {counted(learning, 'sensor')}"
    mutes = (channel.muted_until for one in standings for channel in one.board.channels.values())
    is_whole = all(one.is_expected and not one.muted_until for one in standings) and not any(mutes)
    return "All is well" if is_whole and not had_alarm else "No new alarms"


def _expected(standings: Iterable[Standing]) -> list[Standing]:
    return [one for one in standings if one.is_expected]


def _states(standings: Iterable[Standing]) -> list[str]:
    return [channel.state for one in standings for channel in one.board.channels.values()]


def _needing(ill: int, total: int, noun: str) -> str:
    if total == 1:
        return f"The {noun} needs a look"
    if not ill:
        return f"The {noun}s need a look"
    return f"{ill} of {total} {noun}s {'needs' if ill == 1 else 'need'} a look"
