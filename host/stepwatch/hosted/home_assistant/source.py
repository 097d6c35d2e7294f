"""In the monitor's process: check the options, say what will be watched, and calibrate it."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import asdict
from functools import partial
from pathlib import Path

from stepwatch.boards.paces import FEED_HZ
from stepwatch.errors import DiskFullError, StepwatchError
from stepwatch.extras import require
from stepwatch.hosted.budget import Budget
from stepwatch.hosted.folders import Source, board_folder
from stepwatch.hosted.home_assistant.entities import NOT, Choice, Entity, choose
from stepwatch.hosted.home_assistant.login import parse_login
from stepwatch.hosted.repair import mend_setup
from stepwatch.hosted.setup_files import known_keys, stored_profiles
from stepwatch.link.frames import MOST_SENSORS
from stepwatch.profile import profile_text
from stepwatch.text import counted, table
from ustepwatch._flashed import FOLDER

_BOARD = "home-assistant"
_MOST_NAMED = 6  # of those that are left out for one reason

Progress = Callable[[str, int], AbstractContextManager[Callable[[], None]]]


def no_progress(label: str, total: int) -> AbstractContextManager[Callable[[], None]]:
    return nullcontext(lambda: None)


class HomeAssistant:
    def __init__(self, url: str, token_file: str | Path | None, patterns: Sequence[str]) -> None:
        require("home-assistant", "--home-assistant")
        if isinstance(patterns, str) or not all(one.removeprefix(NOT) for one in patterns):
            raise StepwatchError("give each --entity a pattern, such as '*freezer*' or '!*_power'")
        self._login, self._patterns = parse_login(url, token_file), list(patterns)
        orders = {"login": asdict(self._login), "patterns": self._patterns, "profile": ""}
        self.source = Source(_BOARD, "stepwatch.hosted.home_assistant.follower:start", orders)

    def introduce(
        self, database: str | Path, budget: Budget, tell: Callable[[str], None], progress: Progress
    ) -> None:
        """Do in the open what its board would do unseen. Only at a first start is trouble fatal."""
        folder = board_folder(database, _BOARD)
        try:
            for warning in mend_setup(folder, FEED_HZ) if (folder / FOLDER).is_dir() else ():
                tell(f"warning: {warning}")
        except DiskFullError:  # its board tells of that
            return
        try:
            self._introduce(folder, budget, tell, progress)
        except StepwatchError as error:
            if not known_keys(folder):
                raise
            tell(f"warning: {error}")

    def _introduce(
        self, folder: Path, budget: Budget, tell: Callable[[str], None], progress: Progress
    ) -> None:
        from stepwatch.hosted.home_assistant.client import connected
        from stepwatch.hosted.home_assistant.fitting import fit_history, needs_fit
        from stepwatch.hosted.home_assistant.history import fetch_history
        from stepwatch.hosted.home_assistant.house import House

        with connected(self._login) as client:
            choice = choose(House(client).entities(), self._patterns, known_keys(folder))
            for line in _left_out(choice):
                tell(line)
            _check_count(len(choice.taken))
            share, stored = partial(budget.arl, sensors=len(choice.taken)), stored_profiles(folder)
            due = [one for one in choice.taken if needs_fit(stored.get(one.key), share)]
            fitted, outcomes = [], {}
            with progress("Calibrating from Home Assistant's history", len(due)) as advance:
                for entity in due:
                    history = fetch_history(client, entity, time.time())
                    try:
                        fitted.append(fit_history(history, entity.as_sensor(), share))
                        outcomes[entity.id] = f"calibrated on {counted(history.days(), 'day')}"
                    except StepwatchError as error:
                        cause = str(error).partition(":")[0]  # whose cure is for a recording
                        if entity.key not in stored:
                            outcomes[entity.id] = f"learns, since {cause}"
                    advance()
        self.source.orders["profile"] = profile_text(fitted) if fitted else ""
        tell(f"Watching {counted(len(choice.taken), 'sensor')} of Home Assistant:")
        rows = [_row(one, outcomes.get(one.id, "calibrated before")) for one in choice.taken]
        for line in table(("entity", "name", "unit", ""), rows).split("\n"):
            tell(f"  {line}")


def _left_out(choice: Choice) -> Iterator[str]:
    for reason, entities in sorted(choice.left_out.items()):
        more = f" and {len(entities) - _MOST_NAMED:,} more" * (len(entities) > _MOST_NAMED)
        yield f"Left out as {reason}: {', '.join(one.id for one in entities[:_MOST_NAMED])}{more}"
    for pattern in choice.idle_patterns:
        yield f"warning: --entity {pattern} matches no entity's id or name"


def _check_count(sensors: int) -> None:
    if not sensors:
        raise StepwatchError(
            "no sensor of Home Assistant is left to watch: choose some by id or name, as in "
            "--entity '*freezer*'"
        )
    if sensors > MOST_SENSORS:
        raise StepwatchError(
            f"a monitor takes up to {MOST_SENSORS:,} of Home Assistant's sensors, and it has "
            f"{sensors:,}: choose with --entity"
        )


def _row(entity: Entity, outcome: str) -> tuple[str, ...]:
    unit = entity.as_sensor().unit + " (a counter)" * (entity.kind == "counter")
    return entity.id, entity.name, unit, outcome
