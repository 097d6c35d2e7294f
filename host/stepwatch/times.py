"""Stored times, which are in UTC, as people read them: in the computer's own zone."""

from datetime import datetime


def timestamp(iso_time: str) -> float:
    return datetime.fromisoformat(iso_time).timestamp()


def local(iso_time: str) -> datetime:
    return datetime.fromisoformat(iso_time).astimezone()


def brief(iso_time: str) -> str:
    """Return "03:02", with the date if that is not today's, and the year likewise."""
    moment, now = local(iso_time), datetime.now()
    date = f"{moment:%b} {moment.day}, " + f"{moment.year}, " * (moment.year != now.year)
    return date * (moment.date() != now.date()) + f"{moment:%H:%M}"


def when(iso_time: str) -> str:
    date, _, clock = brief(iso_time).rpartition(", ")
    return f"on {date} at {clock}" if date else f"at {clock}"


def in_full(iso_time: str) -> str:
    return f"{local(iso_time):%Y-%m-%d %H:%M:%S}"
