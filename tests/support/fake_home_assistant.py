"""As much of Home Assistant's WebSocket API as stepwatch uses, served or in this process."""

import json
import threading
import time
from collections import deque
from dataclasses import dataclass, field
from datetime import datetime

import numpy as np
from websockets.exceptions import ConnectionClosed
from websockets.sync.server import serve

TOKEN = "eyJ.a-long-lived.token"
KEPT_S = 10 * 86400  # of states
CELSIUS = {"unit_of_measurement": "°C", "state_class": "measurement"}


def changes(times, values):
    """Return the rows that the recorder would keep."""
    states = [
        value if isinstance(value, str) else "unavailable" if np.isnan(value) else f"{value:.10g}"
        for value in values
    ]
    rows = zip(times, states, [None, *states], strict=False)
    return [(float(at), state) for at, state, before in rows if state != before]


def hourly(times, values):
    values = np.asarray(values, dtype=float)
    hours, is_known = times // 3600 * 3600.0, np.isfinite(values)
    starts, firsts = np.unique(hours[is_known], return_index=True)
    return [
        {"start": start, "min": part.min(), "mean": part.mean(), "max": part.max()}
        for start, part in zip(starts, np.split(values[is_known], firsts[1:]), strict=False)
    ]


@dataclass
class Entity:
    state: str
    attributes: dict
    entry: dict | None
    reported: float
    rows: list = field(default_factory=list)
    hours: list = field(default_factory=list)
    old_unit_until: float = 0


class FakeHomeAssistant:
    def __init__(self, now=time.time):
        self.now, self.entities, self.asked = now, {}, []
        self.state, self.token, self.lacks = "RUNNING", TOKEN, set()
        self.port = self.logins = 0
        self.before_answer = lambda message: None
        self._subscribers, self._connections, self._server = [], [], None

    def add(self, name, state, attributes=CELSIUS, registered=True, **entry):
        entry = {"id": f"key-{name}", "disabled_by": None, "unique_id": name} | entry
        attributes = {"friendly_name": name.partition(".")[2].capitalize()} | attributes
        entity = Entity(str(state), attributes, entry if registered else None, self.now())
        self._put(name, entity)
        return entity

    def add_recorded(self, name, values, every_s, attributes=CELSIUS):
        """Its history ends now."""
        times = self.now() - every_s * np.arange(len(values), 0, -1)
        rows = changes(times, values)
        entity = self.add(name, rows[-1][1], attributes)
        entity.rows = rows
        entity.hours = hourly(times, values) if "state_class" in attributes else []
        return entity

    def set(self, name, state, **attributes):
        entity, state = self.entities[name], str(state)
        change = {"s": state} if state != entity.state else {}
        change |= {"a": attributes} if attributes else {}
        entity.state, entity.reported = state, self.now()
        entity.attributes |= attributes
        if change:
            self._publish({"c": {name: {"+": change}}})

    def remove(self, name):
        self._publish({"r": [name]})
        return self.entities.pop(name)

    def rename(self, name, new_name, title):
        entity = self.remove(name)
        entity.attributes["friendly_name"] = title
        self._put(new_name, entity)

    def _put(self, name, entity):
        self.entities[name] = entity
        self._publish({"a": {name: {"s": entity.state, "a": entity.attributes}}})

    def _publish(self, event):
        for send, number in list(self._subscribers):
            send({"id": number, "type": "event", "event": event})

    def answer(self, message, send):
        self.before_answer(message)
        command, reply = message["type"], {"id": message["id"], "type": "result", "success": True}
        self.asked.append(command)
        if command in self.lacks:
            return send(reply | {"success": False, "error": {"code": "unknown_command"}})
        result = getattr(self, f"_{command.rpartition('/')[2]}")(message)
        if command not in ("subscribe_entities", "render_template"):
            return send(reply | {"result": result})
        send(reply)
        send({"id": message["id"], "type": "event", "event": result})
        self._subscribers += [(send, message["id"])] * (command == "subscribe_entities")
        return None

    def _get_config(self, _):
        return {"state": self.state}

    def _list(self, _):
        return [one.entry | {"entity_id": name} for name, one in self.entities.items() if one.entry]

    def _subscribe_entities(self, _):
        return {"a": {name: {"s": e.state, "a": e.attributes} for name, e in self.entities.items()}}

    def _unsubscribe_events(self, _):
        return None

    def _render_template(self, message):
        found = map(self.entities.get, message["variables"]["ids"])
        return {"result": [entity.reported if entity else 0 for entity in found]}

    def _history_during_period(self, message):
        [name], (start, end) = message["entity_ids"], _period(message)
        entity, start = self.entities[name], max(start, self.now() - KEPT_S)
        first = [(start, state) for at, state in entity.rows if at <= start][-1:]
        rows = first + [row for row in entity.rows if start < row[0] < end]
        if not rows or end <= start:
            return {}
        is_old = start < entity.old_unit_until
        rows = [{"s": state, "lu": at} for at, state in rows]
        rows[0]["a"] = {"unit_of_measurement": "°F"} if is_old else entity.attributes
        return {name: rows}

    def _statistics_during_period(self, message):
        [name], (start, end) = message["statistic_ids"], _period(message)
        hours = [hour for hour in self.entities[name].hours if start <= hour["start"] < end]
        return {name: [hour | {"start": 1000 * hour["start"]} for hour in hours]} if hours else {}

    # On loopback.

    def start(self, tls=None):
        self._server = serve(self._talk, "127.0.0.1", self.port, ssl=tls)
        self.port = self._server.socket.getsockname()[1]
        self.url = f"{'https' if tls else 'http'}://127.0.0.1:{self.port}"
        threading.Thread(target=self._server.serve_forever, daemon=True).start()

    def stop(self):
        self._server.shutdown()
        for connection in self._connections:
            connection.close()

    def _talk(self, connection):
        def send(message):
            try:
                connection.send(json.dumps(message))
            except ConnectionClosed:
                self._subscribers = [one for one in self._subscribers if one[0] is not send]

        self._connections.append(connection)
        try:
            send({"type": "auth_required"})
            is_known = json.loads(connection.recv())["access_token"] == self.token
            self.logins += 1
            send({"type": "auth_ok" if is_known else "auth_invalid"})
            for text in connection if is_known else ():
                self.answer(json.loads(text), send)
        except ConnectionClosed:
            pass


class Wire:
    """A connection that has logged in, with no socket and no waiting."""

    def __init__(self, home):
        self._home, self._answers = home, deque()

    def send(self, text):
        self._home.answer(json.loads(text), lambda answer: self._answers.append(json.dumps(answer)))

    def recv(self, timeout):
        if not self._answers:
            raise TimeoutError
        return self._answers.popleft()


def _period(message):
    return [datetime.fromisoformat(message[f"{end}_time"]).timestamp() for end in ("start", "end")]
