"""One Apprise URL. It is a secret, and is never shown.

Apprise's result says only whether all went well. Whether a message may have arrived all the same,
we learn from its log and `mark_delivered`. With no sign of that, the service is down.
"""

import hashlib
import html
import logging
import os
import re
import sys
from contextvars import ContextVar
from dataclasses import dataclass
from smtplib import SMTPServerDisconnected
from typing import Any, NamedTuple

from apprise import Apprise, AppriseAsset, NotifyFormat, NotifyType
from apprise.attachment.memory import AttachMemory
from apprise.conversion import convert_between
from urllib3.exceptions import ProtocolError, ReadTimeoutError

from stepwatch.errors import StepwatchError
from stepwatch.monitoring.messages.attempts import Attempts
from stepwatch.text import printable

_ANSWER_S = 20  # Apprise's own 4 takes a slow server for one that is down
_LONGEST_TRY_S = 60
_HASH_ROUNDS = 20_000
_HASH_BYTES = 4
_TEXT = NotifyFormat.TEXT
_MARKUP = re.compile(r"[<>\[\]*`]")
_UNANSWERED = (ProtocolError, ReadTimeoutError, SMTPServerDisconnected)
# A gateway gave up on its server, or passed the message on to only some of its targets.
_UNSURE = re.compile("error=(504|424)")
_BUSY = re.compile("error=429")


class Message(NamedTuple):
    title: str
    lines: list[str]
    kind: NotifyType = NotifyType.INFO
    png: bytes | None = None
    link: str | None = None


@dataclass
class Outcome:
    is_sent: bool = False
    is_partial: bool = False  # something was accepted
    is_unanswered: bool = False  # it may have arrived all the same
    is_busy: bool = False  # the server asks for a pause

    def hear(self, record: logging.LogRecord) -> None:
        """Apprise logs a broken connection while it handles the exception."""
        warning = record.getMessage() if record.levelno >= logging.WARNING else ""
        self.is_busy |= bool(_BUSY.search(warning))
        self.is_unanswered |= bool(_UNSURE.search(warning))
        error = sys.exception()
        while error:
            self.is_unanswered |= isinstance(error, _UNANSWERED)
            error = error.__context__


_outcome: ContextVar[Outcome] = ContextVar("outcome")  # of this thread's try


def _overhear(record: logging.LogRecord) -> bool:
    """Hear every record, and pass on only those that the program has asked for."""
    if outcome := _outcome.get(None):
        outcome.hear(record)
    return logging.getLogger().isEnabledFor(record.levelno)


def _watched(kind: Any, url: str, asset: AppriseAsset) -> Any:
    """Return a plugin, with our patience, that tells when one of its targets has a message."""

    class Watched(kind):  # type: ignore[misc]
        socket_read_timeout = max(kind.socket_read_timeout, _ANSWER_S)

        def mark_delivered(self, *arguments: Any, **options: Any) -> None:
            _outcome.get().is_partial = True
            super().mark_delivered(*arguments, **options)

    url = url.replace("/#", "/%23")  # a channel, and no fragment
    return Watched(**(kind.parse_native_url(url) or kind.parse_url(url)) | {"asset": asset})


class Service:
    def __init__(self, url: str, place: str) -> None:
        log = logging.getLogger("apprise")
        log.setLevel(logging.DEBUG)  # the only level at which it tells that a mail server hung up
        log.addFilter(_overhear)
        # With a time limit, Apprise would use a pool that one hanging service can fill for all.
        asset = AppriseAsset(
            app_id="stepwatch", app_desc="stepwatch", async_mode=False, service_timeout=0
        )
        if (plain := Apprise.instantiate(url)) is None:
            raise StepwatchError(
                f"{place} is no Apprise URL: write it like ntfy://HOST/TOPIC or tgram://TOKEN/CHAT"
            )
        plugin = _watched(type(plain), url, asset)
        self._apprise = Apprise([plugin], asset=asset)
        self.kind = str(plugin.service_name)
        self.name = f"{self.kind} ({place})"
        self._format, self._has_titles = plugin.resolve_format(_TEXT), plugin.title_maxlen > 0
        self.takes_pictures = bool(plugin.attachment_support)
        # Slow and short, so that the database which keeps it gives no password away.
        digest = hashlib.pbkdf2_hmac("sha256", os.fsencode(url), b"", _HASH_ROUNDS, _HASH_BYTES)
        self.key = f"{self.kind} {digest.hex()}"
        self._attempts = Attempts()

    def send(self, message: Message) -> Outcome:
        outcome = Outcome()
        if self._attempts.has_room():
            is_over = self._attempts.ends_in_time(
                lambda: self._try(message, outcome), _LONGEST_TRY_S
            )
            outcome.is_unanswered |= not is_over
        return outcome

    def _try(self, message: Message, outcome: Outcome) -> None:
        _outcome.set(outcome)
        words, png = (self._body(message), self._title(message), message.kind), message.png
        # A server may be set up to take no pictures.
        for picture in (AttachMemory(png, "alarm.png", "image/png"), None) if png else (None,):
            outcome.is_sent = bool(self._apprise.notify(*words, self._format, attach=picture))
            if outcome != Outcome():
                break

    def _title(self, message: Message) -> str:
        """A service with no titles gets it in the body. Others may read markup in it."""
        if not self._has_titles:
            return str(convert_between(_TEXT, self._format, printable(message.title)))
        return printable(message.title if self._format == _TEXT else _MARKUP.sub("", message.title))

    def _body(self, message: Message) -> str:
        """Users' text is escaped for the service's markup, which would break a link."""
        body = str(convert_between(_TEXT, self._format, "\n".join(map(printable, message.lines))))
        if not (link := message.link):
            return body
        if self._format == NotifyFormat.HTML:
            return f'{body}<br/><a href="{html.escape(link)}">{html.escape(link)}</a>'
        return f"{body}\n{link}" if self._format == _TEXT else f"{body}\n[Open the page]({link})"
