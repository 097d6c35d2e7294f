"""A door and a leak sensor on topics, from their messages to the words that reach a phone."""

from dataclasses import replace

from stepwatch.boards.edits import Edit
from stepwatch.boards.setup import setup_text
from stepwatch.cli import board
from stepwatch.database.events import board_event
from stepwatch.database.setups import Snapshot

HOUR, DAY = 60, 1440  # minutes


def headlines(house):
    frames, house.events = [f for f in house.events if f.kind in ("alarm", "fault")], []
    events = (board_event(frame, lambda at: house.began + at) for frame in frames)
    units = {name: channel.unit for name, channel in house.status.channels.items()}
    return [replace(one, unit=units[one.channel], board_name="h").headline() for one in events]


def open_door(house, minutes):
    house.say("door", "OPEN")
    house.wait(minutes)
    house.say("door", "closed")


def test_they_rest_in_silence_and_are_told_by_a_limit_and_by_the_range(house):
    topics = "door", "leak=cellar#water_leak"
    house.start(*topics)
    house.edit(units={"door": "open/closed"}, above={"door": 0}, hold_s={"door": 600})
    house.start(*topics)
    house.say("cellar", '{"water_leak": false}', is_retained=True)
    for minutes in (2, 5, 3, 6):
        open_door(house, minutes)
        house.wait(5 * HOUR)
    house.wait(2 * DAY)
    assert not headlines(house) and set(house.states().values()) == {"watching"}
    house.say("cellar", '{"water_leak": true}')
    open_door(house, 2 * HOUR)
    leak, limit, stay = headlines(house)
    assert leak == "h: leak has been on for 1 minute"
    assert limit == "h: door has been open for 10 minutes"
    assert stay.startswith("h: door has been open for") and stay != limit


def test_such_a_word_from_a_thermometer_is_no_reading(house):
    house.start("probe")
    for message in (21.5, 21.6, "open"):
        house.say("probe", message)
        house.wait()
    assert house.states() == {"probe": "unreadable"}


def test_board_speaks_of_on_and_off_and_after_a_change_only_of_what_changed(house, capsys):
    topics = "door", *(f"room{number}" for number in range(8))
    house.start(*topics)
    edit = {"units": {"door": "open/closed"}}
    house.edit(**edit)
    house.start(*topics)
    snapshot = Snapshot.of(house.status, "port")
    snapshot.setup_file = setup_text(house.setup())
    board._show(snapshot, [], Edit(**edit).named())
    shown = capsys.readouterr().out
    assert "how long it stays on or off" in shown and "room" not in shown
    board._show(snapshot, [], Edit(above={"": 30}).named())
    assert capsys.readouterr().out.count("its level") == 8
