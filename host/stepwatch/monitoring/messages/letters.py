"""Which events share a message, and what it says."""

from collections import Counter
from collections.abc import Iterator, Sequence

from stepwatch.database.events import OF_A_LEVEL, Event
from stepwatch.database.moves import SAME_MOVE_S
from stepwatch.text import counted

_MOST_SINGLY = 5  # more that wait go in one message
_MOST_LINES = 10
_MOST_NAMES = 3  # in a title
LONGEST_FALL_S = 120  # for which a step's message waits, to see whether it passes a limit


def is_same_move(step: Event, limit: Event) -> bool:
    """Tell whether an alarm for a step, and one for a limit or its end, tell of one move."""
    if step.event != "alarm" or step.kind not in OF_A_LEVEL or limit.kind != "limit":
        return False
    if (step.board, step.channel) != (limit.board, limit.channel):
        return False
    is_reminder = limit.before is None
    if limit.event == "alarm" and (is_reminder or limit.has_risen() != step.has_risen()):
        return False
    ended = step.seconds() + LONGEST_FALL_S * (limit.event == "alarm")
    began = max(step.change_seconds(), limit.change_seconds())
    return began <= min(ended, limit.seconds()) + SAME_MOVE_S


def is_told(event: Event, told: Event) -> bool:
    """Tell whether an earlier message has said that this move passed the limit."""
    if event.event != "alarm" or told.event != "alarm":
        return False
    return is_same_move(event, told) or (told.limit is not None and is_same_move(told, event))


def stops_short(step: Event, passing: Event) -> bool:
    """Go by the step's level as it stands: it may have settled past the limit since its alarm."""
    if passing.limit is None or step.limit is not None:
        return False
    return step.after is None or (passing.limit - step.after) * (step.shift or 0) > 0


def bundles(events: Sequence[Event]) -> list[list[Event]]:
    """Return each message's events. Of a move that passed a limit, the limit's comes first."""
    found: list[list[Event]] = []
    for event in events:
        for bundle in (one for one in reversed(found) if len(one) == 1):
            if is_same_move(event, bundle[0]) or is_same_move(bundle[0], event):
                bundle.insert(event.kind != "limit", event)
                break
        else:
            found.append([event])
        if len(found) > _MOST_SINGLY:
            return [list(events)]
    return found


def is_digest(events: Sequence[Event]) -> bool:
    return len(events) > _MOST_SINGLY


def digest(events: Sequence[Event]) -> tuple[str, list[str]]:
    """Return a title and lines. The quietest channels come first, in case a phone cuts it short."""
    counts = Counter(map(_name, events))
    names = sorted(counts, key=counts.__getitem__)
    ranked = [event for _, event in sorted(_turns(events), key=lambda turn: turn[0])]
    shown = sorted(ranked[:_MOST_LINES], key=lambda e: (names.index(_name(e)), e.time, e.number))
    lines = [event.sentence() for event in shown]
    if left := Counter(map(_name, ranked[_MOST_LINES:])):
        more = ", ".join(f"{left[name]:,} from {name}" for name in names if name in left)
        lines.append(f"and {left.total():,} more: {more}")
    are_alarms = all(event.event in ("alarm", "incident") for event in events)
    others = f" and {len(names) - _MOST_NAMES} more" * (len(names) > _MOST_NAMES)
    count = counted(len(events), "alarm" if are_alarms else "event")
    return f"{count} from {', '.join(names[:_MOST_NAMES])}{others}", lines


def _name(event: Event) -> str:
    board = event.board_name or event.board
    return f"{board}/{event.channel}" if event.channel else board


def _turns(events: Sequence[Event]) -> Iterator[tuple[tuple[int, bool], Event]]:
    """Channels take turns, and within each its kinds of event do: alarms and the latest first."""
    taken: Counter[object] = Counter()
    by_kind = []
    for event in sorted(events, key=lambda event: (event.time, event.number), reverse=True):
        taken[kind := (_name(event), event.event, event.kind)] += 1
        by_kind.append(((taken[kind], event.shift is None), event))
    for (_, is_no_alarm), event in sorted(by_kind, key=lambda turn: turn[0]):
        taken[_name(event)] += 1
        yield (taken[_name(event)], is_no_alarm), event
