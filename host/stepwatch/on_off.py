"""The words of a sensor that has two states, wherever they come from."""

_PAIRS = (
    ("on", "off"),
    ("true", "false"),
    ("yes", "no"),
    ("open", "closed"),
    ("opened", "close"),
    ("wet", "dry"),
    ("detected", "clear"),
    ("active", "inactive"),
    ("unlocked", "locked"),  # the way round that Home Assistant has it
)
_READINGS = {on: 1.0 for on, _ in _PAIRS} | {off: 0.0 for _, off in _PAIRS}


def on_or_off(word: str) -> float | None:
    """Return 1 for on, 0 for off, and None for any other text."""
    return _READINGS.get(word.strip().lower())
