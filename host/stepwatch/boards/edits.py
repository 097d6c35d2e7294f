"""Change parts of a setup, and leave the rest as it is."""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass, field, replace
from typing import Any

from stepwatch.boards import setup as setups
from stepwatch.boards.pace import choose_pace
from stepwatch.boards.paces import settle_paces
from stepwatch.boards.pins import check_chip_pins, check_free_pins
from stepwatch.boards.setup import SIDES, Setup
from stepwatch.calibration.limits import check_limits
from stepwatch.errors import StepwatchError
from stepwatch.link.frames import MOST_SENSORS
from stepwatch.profile import ChannelProfile, parse_profile, profile_text, without_range

_NEED_A_RESTART = ("rate_hz", "timed", "queue_length", "watchdog", "traces", "save", "alarm_pin")


@dataclass
class Edit:
    """It goes to a running monitor as JSON. The name "" stands for every channel not named."""

    name: str | None = None
    adc: dict[str, int | str] = field(default_factory=dict)  # channels to add or move
    remove: list[str] = field(default_factory=list)
    units: dict[str, str] = field(default_factory=dict)
    above: dict[str, float | None] = field(default_factory=dict)  # None removes the limit
    below: dict[str, float | None] = field(default_factory=dict)
    hold_s: dict[str, float] = field(default_factory=dict)
    missing: dict[str, list[float]] = field(default_factory=dict)  # an empty list removes them
    learn: bool | None = None
    profile: str | None = None  # its text
    undo: bool = False
    sensors: dict[str, dict[str, Any]] = field(default_factory=dict)  # from `topic_sensors`

    def named(self) -> set[str]:
        """Return the channels that it adds or sets. An empty name stands for all."""
        by_channel = self.adc, self.sensors, self.units, self.above, self.below, self.hold_s
        return set(self.missing).union(*by_channel)

    def check(self, names: Sequence[str]) -> list[str]:
        """Refuse what no board with these channels could take. Return the channels afterwards."""
        setups.check_labels(self.name or "", self.units)
        _check_names(self.remove, names)
        if both := self.adc.keys() & self.remove:
            raise StepwatchError(f"{both.pop()} cannot be both removed and given a pin: choose one")
        after = sorted({*names, *self.adc, *self.sensors} - {*self.remove})
        if not after:
            raise StepwatchError("a board needs a channel: add another first, or use --forget")
        setups.check_pins(dict.fromkeys(after if self.adc else (), 1) | self.adc, None)
        _check_names(self.named() - {""}, after)
        setups.checked_codes(self.missing)
        for limit in (*self.above.values(), *self.below.values()):
            check_limits(limit, None, None)
        for hold_s in self.hold_s.values():
            check_limits(None, None, hold_s)
        return after


@dataclass
class Draft:
    """A setup and its profile, with every limit and unit under its own channel's name."""

    setup: Setup
    profiles: list[ChannelProfile]
    profile_file: bytes
    warnings: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, setup: Setup, profile_file: bytes, names: Sequence[str]) -> "Draft":
        setup = deepcopy(setup)
        profiles = parse_profile(profile_file) if setup["profile"] else []
        setups.upgrade(setup, profiles)
        if "sensors" in setup:  # one that is left out for a while keeps what it has
            names = sorted({*names, *setup["known"].values()})
        else:
            profiles = setups.paired(setup, profiles, names)
        draft = cls(setup, profiles, profile_file)
        setup["limits"] = [
            [name, dict(one)] for name in names for one in setups.limits_of(setup, name)
        ]
        units = {name: setup["units"].get(name, setup["units"].get("")) for name in names}
        setup["units"] = {name: unit for name, unit in units.items() if unit is not None}
        setup["missing"] = {name: own for name in names if (own := setups.missing_of(setup, name))}
        return draft

    def edited(self, edit: Edit, names: Sequence[str]) -> "Draft":
        new = Draft(deepcopy(self.setup), self.profiles, self.profile_file)
        setup, after = new.setup, edit.check(names)
        new._change_channels(edit, names)
        given = {"name": edit.name, "learn": edit.learn}
        setup |= {option: value for option, value in given.items() if value is not None}
        for name in after:
            if (unit := edit.units.get(name, edit.units.get(""))) is not None:
                setup["units"][name] = unit
        codes = setups.checked_codes(edit.missing)
        codes = {name: codes.get(name, codes.get("", setup["missing"].get(name))) for name in after}
        codes = {
            name: setup["missing"].get(name) for name in setup.get("known", {}).values()
        } | codes
        setup["missing"] = {name: own for name, own in codes.items() if own}
        if setup["missing"] and setup["version"] < setups.VERSION:
            raise StepwatchError(
                "the board's firmware is too old for --missing: give that to `stepwatch flash`"
            )
        if edit.profile is not None:
            new._replace_profile(parse_profile(edit.profile.encode()), after)
        elif "sensors" not in setup and after != sorted(names):  # or it might pair with another
            new.profiles = [one for one in new.profiles if one.name in {*after} & {*names}]
            new.profile_file = setups.use_profile(setup, new.profiles)
        for name in after:
            _change_limits(setup, edit, name)
        if any(edit.hold_s.values()) and not setup["limits"]:
            raise StepwatchError("--hold is for a limit: add --above or --below")
        setup["limits"].sort(key=lambda limit: (limit[0], setups.side_of(limit[1])))
        setups.check_sides(setup)
        setups.check_pins(setup["adc"], setup["alarm_pin"])
        check_chip_pins(setup)
        check_free_pins(setup, edit.adc)
        if "sensors" in setup:
            settle_paces(setup, {one.name: one.rate_hz for one in new.profiles})
        new.warnings += choose_pace(None, setup)
        return new

    def needs_restart(self, old: "Draft") -> bool:
        fixed = (*_NEED_A_RESTART, "adc") if old.setup.get("timed") else _NEED_A_RESTART
        return any(self.setup.get(option) != old.setup.get(option) for option in fixed)

    def _change_channels(self, edit: Edit, names: Sequence[str]) -> None:
        setup = self.setup
        if edit.sensors:
            _add_topics(setup, edit.sensors)
        for name in (*edit.remove, *edit.adc):
            if name in edit.remove and setup.get("sensors", {}).get(name, {}).get("is_added"):
                del setup["sensors"][name]
            elif source := setup.get("sources", {}).get(name):
                raise StepwatchError(
                    f"{name} comes from {source}: change that, and start the monitor again"
                )
            elif name in names and name not in setup["adc"]:
                raise StepwatchError(
                    f"{name} is in the sensor file, which is code: edit that, and flash it"
                )
        setup["adc"] |= edit.adc
        for name in edit.remove:
            setup["adc"].pop(name, None)
            setup["units"].pop(name, None)
            for side in SIDES:
                setups.set_limit(setup, name, side, None)

    def _replace_profile(self, profiles: list[ChannelProfile], names: Sequence[str]) -> None:
        setup, profiles = self.setup, setups.paired(self.setup, profiles, names)
        earlier = {one.name: one for one in self.profiles}
        self.profiles = [profile for profile in profiles if profile.name in names]
        if not self.profiles:
            raise StepwatchError(
                f"the profile is for {', '.join(one.name for one in profiles)}, and the board has "
                f"{', '.join(names)}: calibrate on a recording with those names"
            )
        if "sensors" not in setup:
            setup["rate_hz"] = setups.sample_rate(
                self.profiles, None, setup["rate_hz"], self.warnings
            )
        if setup["version"] < setups.VERSION:
            self._suit_old_firmware()
        setups.take_limits(setup, self.profiles)
        if "sensors" in setup:  # a house's sensors are calibrated a few at a time
            if any(one.against for one in self.profiles):  # which all come from one recording
                earlier = {name: replace(one, against=None) for name, one in earlier.items()}
            self.profiles = [*(earlier | {one.name: one for one in self.profiles}).values()]
        self.profile_file = setups.use_profile(setup, self.profiles)

    def _suit_old_firmware(self) -> None:
        if any(profile.against for profile in self.profiles):
            raise StepwatchError(
                "the board's firmware is too old for --against: give this profile to "
                "`stepwatch flash`"
            )
        older = [without_range(profile) for profile in self.profiles]
        if profile_text(older) != profile_text(self.profiles):
            self.profiles = older
            self.warnings.append(
                "its firmware is too old to tell when a reading stays too high or low: "
                "give this profile to `stepwatch flash`"
            )


def _add_topics(setup: Setup, sensors: dict[str, dict[str, Any]]) -> None:
    if not setup.get("takes_topics"):
        raise StepwatchError("that is no board of topics: start the monitor with a first --topic")
    for name, sensor in sensors.items():
        if (taken := setup["sensors"].setdefault(name, sensor))["address"] != sensor["address"]:
            raise StepwatchError(f"{name} is {taken['origin']}: use NAME={sensor['address']}")
    if len(setup["sensors"]) > MOST_SENSORS:
        raise StepwatchError(f"a monitor takes up to {MOST_SENSORS:,} topics: remove some")


def _check_names(given: "Sequence[str] | set[str]", names: Sequence[str]) -> None:
    if unknown := sorted({*given} - {*names}):
        raise StepwatchError(f"there is no channel {unknown[0]!r}: choose from {', '.join(names)}")


def _change_limits(setup: Setup, edit: Edit, name: str) -> None:
    for side, given in (("above", edit.above), ("below", edit.below)):
        if name in given or "" in given:
            value = given.get(name, given.get(""))
            now = [
                one[side] for one in setups.limits_of(setup, name) if setups.side_of(one) == side
            ]
            if now != [value]:
                setups.set_limit(
                    setup, name, side, None if value is None else setups.new_limit(side, value)
                )
    limits = setups.limits_of(setup, name)
    if edit.hold_s.get(name) and not limits:
        raise StepwatchError(f"--hold is for a limit, and {name} has none: add --above or --below")
    if (hold_s := edit.hold_s.get(name, edit.hold_s.get(""))) is not None:
        for limit in limits:
            limit["hold_s"] = hold_s
