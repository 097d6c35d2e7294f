"""Serve the page from threads of its own."""

import secrets
import threading
from collections.abc import Callable, Sequence

from cheroot.wsgi import Server
from flask import Flask
from werkzeug.middleware.proxy_fix import ProxyFix

from stepwatch.database.events import Event
from stepwatch.errors import StepwatchError
from stepwatch.monitoring.addresses import listening_address
from stepwatch.monitoring.hearing.reader import Reader
from stepwatch.monitoring.journal import Journal
from stepwatch.monitoring.output import Output
from stepwatch.monitoring.recorder import Recorder
from stepwatch.monitoring.web.access import guard, token_for
from stepwatch.monitoring.web.changing import Changing
from stepwatch.monitoring.web.health import Health
from stepwatch.monitoring.web.history import History
from stepwatch.monitoring.web.recalibrating import Recalibrating
from stepwatch.monitoring.web.views import Views

_KEY_NOTE = "form key"  # which is kept, so that an open page outlasts a restart


class WebOutput:
    problem = None

    def __init__(
        self,
        address: str,
        journal: Journal,
        readers: Sequence[Reader],
        recorder: Recorder,
        troubles: Callable[[Output], list[str]],
    ) -> None:
        host, port = listening_address("--web", address)
        self.app = Flask(__package__)
        journal.set_note(_KEY_NOTE, journal.note(_KEY_NOTE) or secrets.token_urlsafe())
        guard(self.app, token_for(host), port, journal.note(_KEY_NOTE))
        self._health = health = Health(journal, readers, lambda: troubles(self))
        Views(journal, health, recorder).add_to(self.app)
        History(journal.path, health, recorder).add_to(self.app)
        Changing(journal.path, health).add_to(self.app)
        Recalibrating(journal.path, health, recorder).add_to(self.app)
        proxied = ProxyFix(self.app, x_for=0, x_proto=1, x_prefix=1)
        self._server = Server((host, port), proxied, numthreads=6, shutdown_timeout=1)
        try:
            self._server.prepare()
        except (OSError, UnicodeError):
            raise StepwatchError(
                f"cannot serve on {address}: it is taken, or not this computer's. Choose another"
            ) from None
        threading.Thread(target=self._server.serve, daemon=True).start()

    def update(self, events: Sequence[Event]) -> None:
        """The page reads the database."""
        self._health.note_poll()

    def close(self) -> None:
        self._server.stop()
