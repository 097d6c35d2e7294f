"""What is said of a comparison's events, wherever they are shown."""

from stepwatch.text import amount, levels

_APART = 0.5  # of its move, at least, or it has come back


def listed(channels: str | None) -> str:
    """Turn an event's "a, b, c" into "a, b and c"."""
    return " and ".join(channels.rsplit(", ", 1)) if channels else "its companions"


def distance(channels: str | None, expected: float, reading: float, shift: float, unit: str) -> str:
    """Return words to follow the channel's name. `unit` is empty or begins with a space."""
    suggest = "suggests" if channels and ", " not in channels else "suggest"
    side = "over" if reading > expected else "under"
    words = f"{amount(abs(reading - expected))}{unit} {side} what {listed(channels)} {suggest}"
    if (reading - expected) * shift >= _APART * shift**2:
        return f"is {words}"
    return f"{'rose' if shift > 0 else 'fell'} by {amount(abs(shift))}{unit}, to {words}"


def alarm(channels: str | None, expected: float, reading: float, shift: float, unit: str) -> str:
    shown, usual = levels(reading, expected)
    either = "; either may have moved" if channels and ", " not in channels else ""
    return f"{distance(channels, expected, reading, shift, unit)} ({shown}, not {usual}{either})"


def pause(event: str, channels: str | None) -> str:
    if event == "resumed":
        return f"is compared with {listed(channels)} again"
    return (
        f"is watched alone: its comparison with {listed(channels)} has paused, since a "
        "sensor is missing, not stirring, or read at other moments"
    )
