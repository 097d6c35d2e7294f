"""What a board runs, in plain words, for the terminal and the page."""

import sqlite3
from collections.abc import Iterator
from dataclasses import dataclass, field

from stepwatch.against_words import listed
from stepwatch.boards import setup as setups
from stepwatch.boards.edits import Draft
from stepwatch.boards.setup import Limit
from stepwatch.boards.setup_words import limit_words, rate_words
from stepwatch.calibration.sensitivity import first_sight
from stepwatch.database.series import Series
from stepwatch.database.setups import Snapshot
from stepwatch.hosted.carrier import is_hosted
from stepwatch.on_off import state_word
from stepwatch.profile import ChannelProfile
from stepwatch.sight import Sight, rests_on_sight
from stepwatch.times import brief
from ustepwatch.setup.profiles import class_for

_WATCHED = {"level": "its level", "spread": "its spread", "counter": "how fast it counts"}
_WATCHED |= {"angle": "its heading", "slope": "its slope", "running": "its running level"}
_SPELLS = "how long it stays on or off"


@dataclass
class ChannelWords:
    name: str
    unit: str
    pin: int | str | None = None
    limits: list[Limit] = field(default_factory=list)
    topics: list[tuple[str, str]] = field(default_factory=list)
    can_be_removed: bool = False


@dataclass
class BoardWords:
    summary: str
    channels: list[ChannelWords]
    has_setup: bool
    learns: bool = False
    takes_topics: bool = False


def state_words(state: str) -> str:
    return {"beyond": "past its limit", "uncalibrated": "not watched"}.get(state, state)


def describe(snapshot: Snapshot) -> BoardWords:
    board = snapshot.board
    place = "on this computer" if is_hosted(board.port) else f"on {board.port}"
    parts = [place if board.is_heard else f"last heard {brief(board.time)}"]
    parts += [rate_words(board.rate_hz)] if board.rate_hz else []
    channels = [ChannelWords(name, known.unit) for name, known in board.channels.items()]
    if not (draft := draft_of(snapshot)):
        for channel in channels:
            channel.topics = [("State", state_words(board.channels[channel.name].state))]
        parts.append(
            "it has not told its setup: it runs a program of your own, or old firmware, which the "
            "first change updates"
        )
        return BoardWords("; ".join(parts), channels, has_setup=False)
    setup = draft.setup
    parts += [] if setup["alarm_pin"] is None else [f"alarm pin {setup['alarm_pin']}"]
    parts += ["watchdog on"] * setup["watchdog"] + ["saves nothing"] * (not setup["save"])
    for channel in channels:
        channel.pin = setup["adc"].get(channel.name)
        is_added = setup.get("sensors", {}).get(channel.name, {}).get("is_added", False)
        channel.can_be_removed = is_added or channel.pin is not None
        channel.limits = setups.limits_of(setup, channel.name)
        channel.topics = _topics(channel, snapshot, draft)
    options = {"learns": setup["learn"], "takes_topics": bool(setup.get("takes_topics"))}
    return BoardWords("; ".join(parts), channels, has_setup=True, **options)


def draft_of(snapshot: Snapshot) -> Draft | None:
    setup = setups.parse_setup(snapshot.setup_file)
    if not setup or (setup["profile"] and not snapshot.profile_file):
        return None
    return Draft.of(setup, snapshot.profile_file, list(snapshot.board.channels))


def running_sight(snapshot: Snapshot, name: str, profile: ChannelProfile | None) -> Sight:
    """Return what a channel would report: as the board has learnt it, or else as it began."""
    sight = snapshot.sights.get(name, Sight())
    return sight_of(profile) if profile and not sight.step else sight


def sight_of(profile: ChannelProfile) -> Sight:
    is_limit = class_for(profile.settings) == "Limit"
    return Sight() if is_limit else first_sight(profile.settings, profile.rate_hz)


def sight_warnings(connection: sqlite3.Connection, snapshot: Snapshot) -> Iterator[str]:
    """Warn of each level that could see nothing useful, unless its owner has said what matters."""
    if not (draft := draft_of(snapshot)):
        return
    board, profiles = snapshot.board, {one.name: one.settings for one in draft.profiles}
    for name, sight in snapshot.sights.items():
        is_plain = rests_on_sight(profiles.get(name, {})) and not setups.limits_of(
            draft.setup, name
        )
        if not is_plain or name not in board.channels:
            continue
        if not (span := Series(connection, board.board, name).usual_span()):
            continue
        # Its first minutes show little, beside the recording that it was calibrated on.
        *ends, hours = span
        ends += profiles.get(name, {}).get("rails", ())
        if words := sight.warning(min(ends), max(ends), hours, board.channels[name].unit):
            yield f"{name}: {words}"


def _topics(channel: ChannelWords, snapshot: Snapshot, draft: Draft) -> list[tuple[str, str]]:
    name, unit, state = channel.name, channel.unit, snapshot.board.channels[channel.name].state
    source = "the sensor file" if channel.pin is None else f"pin {channel.pin}"
    source = draft.setup.get("sources", {}).get(name, source)  # of a board on this computer
    own = [profile for profile in draft.profiles if profile.name == name]
    profile = next(iter(setups.without_limits(own)), None)
    if profile:
        kinds = (one.get("watch", "level") for one in (profile.settings, *profile.also))
        watched = " and ".join(dict.fromkeys(_WATCHED.get(kind, kind) for kind in kinds))
        watched = _SPELLS if profile.settings.get("range_spells") else watched
        watches = f"{watched}, by a profile" + (profile.target and f" for {profile.target}")
    elif draft.setup["learn"] and not own:
        waits = {"learning": "once it has learnt the noise", "stuck": "once it moves"}
        watched = _SPELLS if state_word(1, unit) else _WATCHED["level"]
        watches = f"{watched}, {waits.get(state, 'by what it has learnt')}"
    else:
        watches = (
            "only its limits"
            if channel.limits
            else "nothing: give it a limit, a profile or --learn"
        )
    pace_hz = draft.setup.get("paces", {}).get(name)
    if pace_hz and pace_hz != draft.setup["rate_hz"]:
        watches += f", with {rate_words(pace_hz)}"
    topics = [("Reads", source + (unit and f", in {unit}")), ("Watches", watches)]
    if profile and profile.against and profile.against["settings"]:
        topics.append(("Compared with", listed(", ".join(profile.against["companions"]))))
    if codes := setups.missing_of(draft.setup, name):
        topics.append(("No reading", " or ".join(f"{code:.10g}" for code in codes)))
    topics += running_sight(snapshot, name, profile).topics(unit)
    if channel.limits:
        topics.append(("Limits", ", ".join(limit_words(one, unit) for one in channel.limits)))
    is_usual = state in ("watching", "learning", "uncalibrated")
    return topics + [("State", state_words(state))] * (not is_usual)
