"""Many channels' states in a few words, for `status` and the live table."""

from collections import Counter
from collections.abc import Iterable

_CALM = ("watching", "learning", "waiting")


def is_troubled(state: str) -> bool:
    return state not in _CALM


def tally(states: Iterable[str]) -> str:
    """Return such as "1 dead, 39 watching", with trouble first."""
    counts = Counter(states)
    order = sorted(counts, key=lambda state: (not is_troubled(state), -counts[state], state))
    return ", ".join(f"{counts[state]:,} {state}" for state in order)
