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
_READINGS = {on: True for on, _ in _PAIRS} | {off: False for _, off in _PAIRS}


def on_or_off(word: str) -> bool | None:
    """Return None for any other text. It is by a bool that a detector knows such a sensor."""
    return _READINGS.get(word.strip().lower())


def state_word(reading: float | None, unit: str | None) -> str:
    """Return the word for 1 or 0 under a unit such as "open/closed", and otherwise nothing."""
    one, _, zero = (unit or "").partition("/")
    is_pair = {on_or_off(one), on_or_off(zero)} == {True, False}
    return (one if reading else zero) if is_pair and reading in (0, 1) else ""
