import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

import stepwatch
from stepwatch.monitoring import store
from stepwatch.monitoring.events import Event

FIRST = Path(__file__).parent.parent / "releases" / "0.1.0" / "alarms.db"
ALARM = Event("alarm", "a-1", "2025", "a", "x", 4.7, kind="level", before=20, after=24.7)
SETTLED = Event("settled", "a-2", "2025", "a", "x", kind="level", before=20, after=60, alarm="a-1")


@pytest.mark.parametrize("events", [(ALARM, SETTLED), (SETTLED, ALARM), (ALARM, SETTLED, ALARM)])
def test_an_alarm_ends_with_its_settled_level_in_any_order(tmp_path, events):
    with closing(store.Store(tmp_path / "a.db", create=True)) as database:
        for event in events:
            database.add([event], {})
    [alarm] = stepwatch.stored_events(tmp_path / "a.db")
    assert (alarm.shift, alarm.words()) == (4.7, "moved from 20.0 to 60.0")


def test_a_migration_that_is_cut_short_changes_nothing(tmp_path, monkeypatch):
    path = shutil.copy(FIRST, tmp_path)
    expected = list(stepwatch.stored_events(path))
    with monkeypatch.context() as patch:
        patch.setattr(store, "_MIGRATIONS", ((*store._MIGRATIONS[0], "the power fails"),))
        with pytest.raises(stepwatch.StepwatchError):
            store.Store(path, create=True)
    with closing(sqlite3.connect(path)) as database:
        assert database.execute("PRAGMA user_version").fetchone() == (1,)
    store.Store(path, create=True).close()
    assert list(stepwatch.stored_events(path)) == expected
