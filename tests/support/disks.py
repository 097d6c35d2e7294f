"""A full disk, as a process meets it."""

from contextlib import contextmanager
from functools import partial

import pytest


@contextmanager
def full_disk():
    """No file can be written, here or in a child. It yields a function that ends that, here."""
    resource = pytest.importorskip("resource")
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    make_room = partial(resource.setrlimit, resource.RLIMIT_FSIZE, usual)
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, usual[1]))
    try:
        yield make_room
    finally:
        make_room()
