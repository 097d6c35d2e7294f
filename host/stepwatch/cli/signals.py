"""Stopping cleanly, for the commands that run until they are told to."""

import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType


@contextmanager
def _handling(handler: Callable[[int, FrameType | None], object]) -> Iterator[None]:
    earlier = {number: signal.signal(number, handler) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    finally:
        for number, old in earlier.items():
            signal.signal(number, old)


@contextmanager
def interrupt_on_sigterm() -> Iterator[None]:
    with _handling(signal.default_int_handler):
        yield


@contextmanager
def stop_requests() -> Iterator[list[int]]:
    """Yield a list that Ctrl-C or SIGTERM adds to, so that work in hand is finished first."""
    received: list[int] = []
    with _handling(lambda number, _: received.append(number)):
        yield received
