"""Read a board's setup over the link, and send it a new one, while it goes on watching."""

import secrets
import time
from base64 import b64encode
from collections.abc import Iterator

from stepwatch.errors import StepwatchError
from stepwatch.link.connection import Connection
from stepwatch.link.frames import Frame, checksum, command
from stepwatch.link.status import Halted, await_heartbeat, failure_cure

LONGEST_FILE = 1 << 22  # which only a board on this computer can take
_PART_BYTES = 120  # so that a line fits an ESP32's input buffer
_REPEAT_S = 0.5
_ANSWER_S = 10
_TRIAL_S = 60  # in which a slow board builds 16 detectors, and may restart


class SetupLink:
    """Every command is repeated until it is answered, and harms nothing if it comes twice."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self.status = await_heartbeat(connection, _ANSWER_S)

    def fetch(self, kind: str) -> bytes:
        """Return its setup, profile, lastsetup or lastprofile: nothing if it has none."""
        text = b""
        while len(text) <= LONGEST_FILE:
            if not (part := bytes.fromhex(self._answer(kind, len(text)).fields.get("bytes", ""))):
                break
            text += part
        return text

    def send(self, files: dict[str, bytes], by_restart: bool) -> None:
        """Return once the board has tried and kept these: its setup, and perhaps its profile."""
        boot, old, new = self.status.boot, self.status.setup, checksum(files["setup"])
        for name, text in files.items():
            for at in range(0, len(text), _PART_BYTES):
                part = b64encode(text[at : at + _PART_BYTES]).decode()
                self._answer("put", at, file=name, bytes=part)
        fields = {"from": old} | {name: checksum(text) for name, text in files.items()}
        fields |= {"restart": "1"} if by_restart else {}
        number = LONGEST_FILE + secrets.randbelow(1 << 29)  # so that it is no part's
        for frame in self._replies(command("try", boot, number, **fields), number, _TRIAL_S):
            if frame.kind == "beat" and self.status.setup == new and not self.status.on_trial:
                return
            if frame.kind == "beat" and frame.boot != boot and self.status.setup != new:
                raise _restarted() if self.status.setup == old else Unsure("the board restarted")
        raise Unsure(self._silence())

    def _answer(self, kind: str, number: int, **fields: str) -> Frame:
        boot = self.status.boot
        for frame in self._replies(command(kind, boot, number, **fields), number, _ANSWER_S):
            if frame.boot != boot:
                raise _restarted()
            is_answer = (frame.kind, frame.sequence) == (kind, number)
            if is_answer and frame.fields.get("file") == fields.get("file"):
                return frame
        raise StepwatchError(f"{self._silence()}, and try again. Nothing was changed")

    def _replies(self, request: bytes, number: int, timeout_s: float) -> Iterator[Frame]:
        deadline, due = time.monotonic() + timeout_s, 0.0
        while time.monotonic() < deadline:
            if time.monotonic() >= due:
                due = time.monotonic() + _REPEAT_S
                self._connection.write(request)
            for frame in self._connection.read():
                self.status.update(frame, time.monotonic())
                if self.status.halted:
                    raise Halted(self.status)
                if (frame.kind, frame.sequence) == ("refused", number):
                    raise Refused(frame.fields.get("error", "?"))
                yield frame

    def _silence(self) -> str:
        return self._connection.problem or "the board stopped answering: check its cable or Wi-Fi"


class Refused(StepwatchError):
    def __init__(self, error: str) -> None:
        self.error = error
        super().__init__(
            f"the board refused the setup with {error}, and goes on as it was: "
            f"{failure_cure(error)}"
        )


class Unsure(StepwatchError):
    def __init__(self, cause: str) -> None:
        super().__init__(
            f"{cause}. It is not known whether it has taken the change: to find out, "
            "give the same command again, or see `stepwatch board`"
        )


def _restarted() -> StepwatchError:
    return StepwatchError("the board restarted meanwhile, and runs its old setup: try again")
