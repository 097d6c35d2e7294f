import pytest

from stepwatch.boards.remote import Remote
from stepwatch.errors import StepwatchError

# The real mpremote, but the port has gone by the time that it lets go of it.
SLOW_HOST = """
from mpremote.transport_serial import SerialTransport
def close(self):
    raise OSError(5, "Input/output error")
SerialTransport.close = close
"""


def test_a_reset_that_takes_the_port_away_is_no_failure(
    board, cold_mpremote, tmp_path, monkeypatch
):
    (tmp_path / "sitecustomize.py").write_text(SLOW_HOST)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=":")
    remote = Remote(board.port)
    for failing in (("exec", "pass"), ("exec", "1 / 0", "reset")):
        with pytest.raises(StepwatchError, match="mpremote failed"):
            remote.run(*failing)
    assert "done" in remote.run("exec", "print('done')", "reset")
