"""The acceptance run, on the simulated board. The emulator needs an image, which no test has."""

import io
from contextlib import chdir, redirect_stderr, redirect_stdout

import pytest

import accept
from acceptance.report import markdown, run_steps
from acceptance.steps import STEPS, Step, power_cut
from acceptance.trial import Failure, Trial, expect
from stepwatch import StepwatchError
from stepwatch.cli import main


class LinkingOnce(Trial):
    """Flashes in this process, which has the firmware linked. The other tests start the command."""

    def flash(self, *options):
        arguments = ["flash", "--port", self.port, "--main", "replace", *map(str, options)]
        with chdir(self.folder), redirect_stdout(said := io.StringIO()), redirect_stderr(said):
            if main(arguments):
                raise StepwatchError(said.getvalue().splitlines()[-1])
        return said.getvalue()


def test_a_sound_board_passes_every_step_once_its_owner_agrees(board, monkeypatch, capsys):
    (board._root / "main.py").write_text("print('mine')")
    monkeypatch.setattr("sys.stdin", io.StringIO("no\nyes\n"))
    assert accept.main(["--port", board.port]) == 2
    assert "FLASH" in capsys.readouterr().err
    assert [path.name for path in board._root.iterdir()] == ["main.py"]

    monkeypatch.setattr(accept, "Trial", LinkingOnce)
    monkeypatch.setattr(accept, "_ask_for_power_cut", board.reset)
    monkeypatch.setattr("acceptance.steps._MOST_MISSED", 1)  # this timer is a busy host's thread
    status = accept.main(["--port", board.port])
    table = capsys.readouterr().out
    assert status == 0 and table.count("| ok") == len(STEPS), table
    assert "bytecode" not in table
    assert (board._root / "main_backup.py").read_text() == "print('mine')"


def test_an_event_that_a_power_cut_loses_fails_that_step(board, tmp_path):
    def cut_and_forget():
        for path in (board._root / "_stepwatch").glob("state*"):
            path.unlink()
        board.reset()

    with pytest.raises(Failure, match="is lost"):
        power_cut(Trial(board.port, tmp_path, cut_and_forget, "26", timeout_s=60))


@pytest.mark.slow
def test_a_failure_is_shown_with_its_cause_and_stops_only_what_builds_on_it(tmp_path):
    steps = [
        Step("flash", lambda trial: trial.flash("--adc", 26)),
        Step("learn", lambda _: None, needs="flash"),
        Step("odd", lambda _: expect(False, "a | b\n\x1b[2J`")),
        Step("apart", lambda _: "slowly"),
    ]
    row = run_steps("A", Trial(str(tmp_path / "none"), tmp_path, print, "26"), steps)
    *_, cells, _, flash, odd = markdown([row], steps).splitlines()
    assert cells == "| A | **FAILED** | not run | **FAILED** | ok, slowly |"
    assert "there is no board at" in flash and odd == "- A, odd: `a b [2J`"


@pytest.mark.parametrize(
    ("content", "cure"), [(None, "download"), (b"", "RPI_PICO"), (bytes(1024), "RPI_PICO")]
)
def test_what_is_no_image_is_refused_before_anything_is_installed(tmp_path, capsys, content, cure):
    if content is not None:
        (tmp_path / "image.uf2").write_bytes(content)
    assert accept.main([str(tmp_path / "image.uf2")]) == 2
    assert cure in capsys.readouterr().err
