"""From what `flash` is asked for, and what the board has, to the files that it gets."""

import re
import secrets
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from stepwatch.boards import setup as setups
from stepwatch.boards.bundle import firmware_files
from stepwatch.boards.install import MAIN, differing, plan_main
from stepwatch.boards.native import trusted_native
from stepwatch.boards.pace import choose_pace, is_brisk
from stepwatch.boards.pins import check_chip_pins, check_free_pins, chip_of, wifi_warnings
from stepwatch.boards.quirks import suit_board
from stepwatch.boards.remote import Facts, Remote
from stepwatch.boards.setup import Setup
from stepwatch.boards.setup_words import dropped, reverted
from stepwatch.boards.wifi import WIFI_FILE, Wifi
from stepwatch.errors import StepwatchError
from stepwatch.link.keys import Keys
from stepwatch.profile import ChannelProfile, load_profile
from ustepwatch._agents.survey import FOLDER, LIBRARY

PROFILE_FILE = f"{FOLDER}/profile.json"


@dataclass
class Plan:
    """What is asked for, and then what that comes to on the board."""

    options: Setup  # those that were given
    adc: Mapping[str, int | str]
    sensor: bytes | None
    profiles: list[ChannelProfile]
    main: str | None
    has_wifi: bool | None = None  # None leaves it as it is
    inherited: Setup | None = None  # from the board that this one replaces
    setup: Setup = field(default_factory=dict)
    files: dict[str, bytes] = field(default_factory=dict)
    stale: list[str] = field(default_factory=list)
    backup: str | None = None
    drops: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def work_out(plan: Plan, remote: Remote, facts: Facts) -> None:
    options = plan.options
    write_main, plan.backup = plan_main(facts, plan.main)
    plan.warnings += [f"the board's own main.py is now {plan.backup}"] if plan.backup else []
    earlier = _earlier_setup(remote, facts, not (plan.adc or plan.sensor or plan.inherited))
    plan.setup = setup = _base_setup(plan, earlier)
    if plan.profiles:
        asked = options.get("rate_hz")
        options["rate_hz"] = setups.sample_rate(
            plan.profiles, asked, setup["rate_hz"], plan.warnings
        )
    kept_codes = {} if "" in options["missing"] else setup["missing"]
    named = {"units": setup["units"] | options["units"], "missing": kept_codes | options["missing"]}
    setup |= options | named | {"version": setups.VERSION}
    for what, names in named_channels(setups.first_setup() | options):
        if (unknown := names.keys() - {"", *setup["adc"]}) and not setup["sensor"]:
            raise StepwatchError(
                f"a {what} names {unknown.pop()!r}: choose from {', '.join(setup['adc'])}"
            )
    if plan.sensor:
        plan.files[f"{FOLDER}/sensor.py"] = plan.sensor
    if plan.profiles:
        plan.files[PROFILE_FILE] = _use_profile(plan)
    setups.check_sides(setup)
    setups.check_pins(setup["adc"], setup["alarm_pin"])
    _check_chip(plan, remote, facts)
    plan.warnings += suit_board(facts, setup) + choose_pace(facts, setup)
    plan.files[f"{FOLDER}/setup.json"] = setups.setup_text(setup)
    if write_main:
        plan.files["main.py"] = MAIN
    if earlier:
        plan.drops = [*dropped(earlier, setup), *reverted(earlier, setup, options)]
        if earlier["profile"] and not setup["profile"]:
            plan.warnings.append(
                "the earlier profile is no longer used: add --profile to watch for changes"
            )


def _check_chip(plan: Plan, remote: Remote, facts: Facts) -> None:
    """The setup keeps what is found here, so that later changes meet the same check."""
    setup, sensor = plan.setup, plan.sensor
    setup |= {"chip": facts.machine, "pin_numbers": facts.pin_numbers}
    setup["wifi"] = facts.has_wifi if plan.has_wifi is None else plan.has_wifi
    chip = chip_of(setup)
    if setup["sensor"] and not sensor and setup["wifi"] and (chip.lost_to_wifi or chip.of_radio):
        with _fetched(remote, "sensor.py") as path:
            sensor = path.read_bytes()
    check_chip_pins(setup, sensor or b"")
    plan.warnings += wifi_warnings(setup)


@contextmanager
def _fetched(remote: Remote, name: str) -> Iterator[Path]:
    with TemporaryDirectory(prefix="stepwatch-") as folder:
        remote.tethered("cp", f":{FOLDER}/{name}", str(Path(folder, name)))
        yield Path(folder, name)


def plan_wifi(plan: Plan, remote: Remote, facts: Facts, wifi: Wifi | None, keys: Keys) -> None:
    """Give the board a network and a key, or take them away."""
    if not wifi:
        plan.stale += [WIFI_FILE] * facts.has_wifi
        return
    radio = remote.ask("radio")
    if not radio["can_call"] or not re.fullmatch("[0-9a-f]+", radio["board"]):
        raise StepwatchError(
            "this board has no Wi-Fi radio, and nothing was changed: leave out --wifi. "
            "If it is a Pico W, install the MicroPython for RPI_PICO_W"
        )
    wifi.check_reach(facts.platform)
    plan.files[WIFI_FILE] = wifi.file(keys.provide(radio["board"]))


def _use_profile(plan: Plan) -> bytes:
    setup, given = plan.setup, setups.first_setup() | plan.options
    names = [] if setup["sensor"] else list(setup["adc"])
    profiles = setups.paired(setup, plan.profiles, names)
    text = setups.use_profile(setup, profiles)
    setups.take_limits(setup, profiles)
    for profile in profiles:  # --above and --below win over the profile's
        for limit in setups.limits_of(given, profile.name):
            setups.set_limit(setup, profile.name, setups.side_of(limit), limit)
    return text


def files_to_copy(plan: Plan, remote: Remote, facts: Facts) -> tuple[dict[str, bytes], list[str]]:
    """Also return what mip or an earlier flash has left. A .py would shadow its .mpy."""
    native, warnings = trusted_native(remote, facts.native) if is_brisk(plan.setup) else (0, [])
    plan.warnings += warnings
    modules = firmware_files(facts.mpy, native, setups.resident_modules(plan.setup))
    unused = setups.unused_modules(plan.setup)
    modules = {name: code for name, code in modules.items() if Path(name).stem not in unused}
    files = {f"{LIBRARY}/{name}": code for name, code in modules.items()} | plan.files
    stale = [f"{LIBRARY}/{name}" for name in facts.modules if name not in modules]
    new = differing(remote, files, plan.setup, plan.profiles)
    check_free_pins(plan.setup, plan.adc)
    return new, stale + plan.stale


def named_channels(setup: Setup) -> list[tuple[str, dict[str, Any]]]:
    return [("limit", dict(setup["limits"])), ("unit", setup["units"]), ("code", setup["missing"])]


def _earlier_setup(remote: Remote, facts: Facts, is_needed: bool) -> Setup | None:
    setup, profiles = setups.parse_setup(facts.setup), []
    if not setup and is_needed:
        raise StepwatchError("say what to read: --adc PIN, or --sensor FILE")
    if not setup or (setup["version"] > setups.VERSION and not is_needed):
        return None
    if setup["version"] < setups.VERSION and setup["profile"] and is_needed:
        with _fetched(remote, "profile.json") as path:
            profiles = load_profile(path)
        setup["stages"] = setups.stages_of(profiles)  # since a release's modules had other names
    setups.upgrade(setup, profiles)
    return setup


def _base_setup(plan: Plan, earlier: Setup | None) -> Setup:
    if old := deepcopy(plan.inherited):
        old |= {"adc": old["adc"] | dict(plan.adc), "sensor": bool(plan.sensor)}
        return old | {"sensors_id": secrets.token_hex(4)}
    if earlier and not (plan.adc or plan.sensor):
        return deepcopy(earlier)
    return setups.first_setup() | {
        "name": earlier["name"] if earlier else "",  # it is the board's, not its sensors'
        "adc": dict(plan.adc),
        "sensor": bool(plan.sensor),
        "sensors_id": secrets.token_hex(4),
    }
