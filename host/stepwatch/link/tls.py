"""Whom to trust over TLS: the certificates in a user's file, or else the system's."""

import ssl
from pathlib import Path

from stepwatch.errors import StepwatchError
from stepwatch.files import read_lines


def read_certificates(path: str | Path) -> str:
    pem = "\n".join(filter(str.isascii, read_lines(path)))  # the others are comments
    try:
        tls_context(pem)
    except (ssl.SSLError, ValueError):
        raise StepwatchError(f"{path} holds no certificate: give a PEM file") from None
    return pem


def tls_context(pem: str | None) -> ssl.SSLContext:
    """Python's default one is too strict, from 3.13 on, for most home-made certificates."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    if pem is None:
        context.load_default_certs()
    else:
        context.load_verify_locations(cadata=pem)
    return context
