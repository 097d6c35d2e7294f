"""A board's page: a change is what its form showed, is made once, and loses nothing unasked."""

import pytest

import stepwatch
from pages import NAME, serving, watch_for
from stepwatch import StepwatchError
from stepwatch.boards.edits import Edit
from stepwatch.database.boards import KnownBoard
from stepwatch.monitoring.web.fields import asked_edit, channel_fields
from stepwatch.workflows.describe import ChannelWords

TANK = ChannelWords("tank", "l", 26, [{"above": 40_000, "hold_s": 300}])
CHANNELS = [TANK, ChannelWords("light", "", 27)]
SHED = KnownBoard("cd", "shed")


def filled(channel=TANK, **typed):
    shown = channel_fields(channel)
    was = {f"was_{field}": text for field, text in shown.items()}
    return {"channel": channel.name} | shown | was | typed


@pytest.mark.parametrize(
    ("typed", "changes"),
    [
        ({}, {}),
        ({"below": "31,000"}, {"below": 31_000, "hold_s": 300}),
        ({"below": " −1,200.5 l "}, {"below": -1200.5, "hold_s": 300}),
        ({"above": ""}, {"above": None}),
        ({"hold": "0"}, {"hold_s": 0}),
        ({"hold": "2 minutes"}, {"hold_s": 120}),
        ({"unit": "ml"}, {"units": "ml"}),
        ({"pin": "28"}, {"adc": 28}),
    ],
)
def test_a_form_asks_for_what_it_shows(typed, changes):
    wanted = Edit(**{option: {"tank": value} for option, value in changes.items()})
    assert asked_edit(filled(**typed), CHANNELS, []) == wanted


def test_holds_that_differ_are_not_shown_as_one_and_can_be_made_one():
    tank = ChannelWords("tank", "", 26, [*TANK.limits, {"below": 1}])
    assert asked_edit(filled(tank, below="2"), [tank], []) == Edit(below={"tank": 2})
    assert asked_edit(filled(tank, hold="5min"), [tank], []) == Edit(hold_s={"tank": 300})


@pytest.mark.parametrize(
    ("form", "words"),
    [
        *((filled(below=text), "is no number") for text in ("4,5", "0,500", "nan", "l")),
        (filled(CHANNELS[1], hold="5min"), "is for a limit"),
        (filled(above="1", was_above="2"), "changed to 40000 meanwhile"),
        (filled(channel=ChannelWords("gone", "", 28), pin="29"), "removed meanwhile"),
        ({"add": "", "channel": "Tank ", "pin": "28"}, "is called Tank already"),
        ({"add": "", "channel": " \t", "pin": "28"}, "needs some letters"),
        ({"add": "", "channel": "new", "topic": "z/+/t"}, "^give one topic with no wildcard"),
        ({"add": "", "channel": "a/b", "topic": "z/t"}, "no = / or #"),
        ({"name": "   "}, "needs some letters"),
        *(({"name": name}, "another board is called") for name in (" Shed", "cd")),
    ],
)
def test_a_form_is_refused(form, words):
    with pytest.raises(StepwatchError, match=words):
        asked_edit(form, CHANNELS, [SHED])


def test_changing_undoing_and_removing(flashed, tmp_path):
    url = f"/boards/{flashed._id}"
    with serving(tmp_path / "a.db", [flashed.port]) as site:
        page = site.await_words(url, "Smallest step")
        assert page.form("Recalibrate").action == f"/recalibrate/{flashed._id}"
        assert "light is on pin 27" in page.press("Change", "tank", pin="027").text
        refused = page.press("Change", "tank", above="10", hold="5min", unit=NAME[:4])
        assert "swap “Alarm above” and “Alarm below”" in refused.text and "--" not in refused.text
        page = refused.press("Change", "tank", above="41,000")
        assert "above 41,000 <img for 5 minutes, below 20,000 <img for 5 minutes" in page.text
        assert "kept it" in page.text and "kept it" not in site.get(url).text

        question = page.press("Undo")
        assert "to below 20,000." in question.text and "unit from <img to l" in question.text
        for _ in range(2):
            undone = question.press("Yes")
            assert "kept it" in undone.text and "41,000" not in undone.text
        assert "kept it" not in site.get(page.url).text

        question = undone.press("Stop watching")
        assert "light will no longer be watched at all. What it has learnt is" in question.text
        assert "tank" not in question.text
        removal = undone.press("Remove", "light")
        assert "Undo does not bring that back" in removal.text
        assert "light" not in removal.press("Yes").text
        assert "changed meanwhile" in question.press("Yes").text
        assert site.get(url).form("Stop watching") and not site.events


def test_an_unplugged_board_looks_well_nowhere_and_stays_forgotten(flashed, tmp_path):
    path, url = tmp_path / "a.db", f"/boards/{flashed._id}"
    with serving(path, [flashed.port], silence_s=600) as site:
        setup = site.await_words(url, "Smallest step")
        assert 'name="forget"' not in setup.html
        flashed.unplug()
        inbox = site.await_words("/", "no board at")
        assert inbox.heading == "The board needs a look" and "watching" not in inbox.text
        assert "No alarms" not in inbox.text and inbox.text.count("not heard") == 2
        for other in (
            url,
            f"/channel?board={flashed._id}&name=tank",
            f"/recalibrate/{flashed._id}",
        ):
            assert "no board at" in site.get(other).text and "No alarms" not in site.get(other).text
        assert "The board needs a look" in site.get("/alarms").text
        refused = setup.press("Add", channel="new", pin="28")
        assert "is not heard" in refused.text and refused.form("Add").fields["channel"] == "new"
        question = refused.press("Forget")
        assert [question.press("Yes").heading for _ in range(2)] == ["Nothing is being watched"] * 2
    with stepwatch.Monitor([flashed.port], path, silence_s=0) as monitor:
        assert not monitor.poll() + monitor.poll() and not monitor.problems()
    with serving(path, [flashed.port]) as site:
        flashed.plug()
        site.await_words("/", "tank")
        flashed.unplug()
        watch_for(lambda: site.get("/").heading == "The board needs a look")
