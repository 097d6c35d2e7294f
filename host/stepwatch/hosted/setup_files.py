"""Keep a hosted board's setup true to its source's sensors. docs/formats.md describes it.

Limits and profiles go by a channel's name, and stay while its sensor is left out.
"""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from stepwatch.boards.paces import FEED_HZ, FILE_HZ, is_same_rate, settle_paces
from stepwatch.files import write_whole
from stepwatch.hosted.sensors import Sensor
from stepwatch.link.frames import MOST_SENSORS
from ustepwatch._flashed import FOLDER
from ustepwatch.setup.settings import SETUP_VERSION

if TYPE_CHECKING:
    from stepwatch.profile import ChannelProfile

Setup = dict[str, Any]


@dataclass(frozen=True)
class Offer:
    """All but the sensors is by key."""

    sensors: Sequence[Sensor] | None = None  # None leaves them as they are
    profiles: "Mapping[str, ChannelProfile]" = field(default_factory=dict)
    learns_at: Mapping[str, float] = field(default_factory=dict)  # Hz


def fit_setups(offer: Offer, facts: Setup) -> None:
    """`facts` are the board's own: `is_fed`, `takes_topics`, and `asked_hz` if one is asked for."""
    for age in ("last", ""):  # the first is for `board --undo`, and may share the second's profile
        if (path := Path(FOLDER, f"{age}setup.json")).exists():
            old = json.loads(path.read_bytes())
            setup = _upgraded(old, facts["is_fed"]) | facts
            setup["sensors"] = _placed(setup, offer.sensors)
            names = setup["known"] | {one["key"]: name for name, one in setup["sensors"].items()}
            setup["learns_at"] = setup["learns_at"] | _by_name(offer.learns_at, names)
            settle_paces(setup, _fit_profile(setup, age, _by_name(offer.profiles, names)))
            if setup != old:
                write_whole(path, json.dumps(setup, ensure_ascii=False, sort_keys=True).encode())


def stored_profiles(folder: Path) -> "dict[str, ChannelProfile]":
    """Return those of the board in this folder, by their sensors' keys."""
    from stepwatch.profile import load_profile

    path = folder / FOLDER / "setup.json"
    if not (path.exists() and (setup := json.loads(path.read_bytes()))["profile"]):
        return {}
    profiles = {one.name: one for one in load_profile(path.with_name("profile.json"))}
    return {key: profiles[name] for key, name in setup.get("known", {}).items() if name in profiles}


def known_keys(folder: Path) -> set[str]:
    """Return those of every sensor that the board in this folder has ever had."""
    path = folder / FOLDER / "setup.json"
    return set(json.loads(path.read_bytes()).get("known", ())) if path.exists() else set()


def _upgraded(setup: Setup, is_fed: bool) -> Setup:
    """Release 0.3.0 had one rate, at which its channels keep what they have learnt."""
    names, rate_hz = setup.get("sources", {}), setup["rate_hz"]
    was_asked = not (setup["profile"] or is_same_rate(rate_hz, FEED_HZ if is_fed else FILE_HZ))
    kept = [*names, *setup["stamps"], *(name for name, _ in setup["limits"] if name)]
    added = {
        "sensors": {name: asdict(Sensor(name, origin=names[name])) for name in names},
        "known": {name: name for name in kept},
        "paces": dict.fromkeys(names, rate_hz),
        "learns_at": dict.fromkeys(names, rate_hz),
        "asked_hz": rate_hz if was_asked else None,
    }
    return added | setup | {"version": max(setup["version"], SETUP_VERSION)}


def _placed(setup: Setup, offered: Sequence[Sensor] | None) -> dict[str, dict[str, Any]]:
    """Return the sensors by their channels' names."""
    if offered is None:
        return dict(setup["sensors"])
    names = dict(setup["known"])
    sensors = {name: one for name, one in setup["sensors"].items() if one["is_added"]}
    for sensor in offered:
        if sensor.key not in names:
            names[sensor.key] = sensor.free_name({*names.values()})
        sensors[names[sensor.key]] = asdict(sensor)
    return dict(list(sensors.items())[:MOST_SENSORS])


def _by_name(by_key: Mapping[str, Any], names: Mapping[str, str]) -> dict[str, Any]:
    return {names[key]: value for key, value in by_key.items() if key in names}


def _fit_profile(
    setup: Setup, age: str, offered: "Mapping[str, ChannelProfile]"
) -> dict[str, float | None]:
    """Add the offered profiles to the setup's, and return each one's rate."""
    if not (setup["profile"] or offered):
        return {}
    from stepwatch.boards.setup import profile_id, use_profile  # which are slow to import
    from stepwatch.profile import parse_profile

    path, text = Path(FOLDER, f"{age}profile.json"), b""
    if setup["profile"]:
        texts = [one.read_bytes() for one in (path, Path(FOLDER, "profile.json")) if one.exists()]
        # None matches if a cut came between the profile's file and the setup's.
        text = next((one for one in texts if profile_id(one) == setup["profile"]), texts[0])
    profiles = {one.name: one for one in (parse_profile(text) if text else ())}
    profiles |= {name: replace(one, name=name) for name, one in offered.items()}
    if offered or profile_id(text) != setup["profile"]:
        write_whole(path, use_profile(setup, list(profiles.values())))
    return {name: one.rate_hz for name, one in profiles.items()}
