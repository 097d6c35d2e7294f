"""A door and a leak sensor on topics, from their messages to the words that reach a phone."""

from dataclasses import replace

from stepwatch.database.events import board_event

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
