"""Say what a change of setup would do, before it is made."""

from collections.abc import Iterator, Sequence

from stepwatch.boards import setup as setups
from stepwatch.boards.edits import Draft, Edit
from stepwatch.boards.setup import Setup
from stepwatch.boards.setup_words import limit_words, rate_words
from stepwatch.errors import StepwatchError
from stepwatch.link.setups import SetupLink

_LOST = "What it has learnt is thrown away, and Undo does not bring that back"


def effects(link: SetupLink, edit: Edit) -> list[str]:
    names = sorted(link.status.channels)
    if link.status.setup in ("", "none") or not (old := setups.parse_setup(link.fetch("setup"))):
        raise StepwatchError("it has not told its setup: update it with `stepwatch flash`")
    if edit.undo:
        new = setups.parse_setup(link.fetch("lastsetup"))
    else:
        profile = link.fetch("profile") if old["profile"] else b""
        new = Draft.of(old, profile, names).edited(edit, names).setup
    if not new:
        raise StepwatchError("there is no change to undo")
    return [*_differences(old, new, names)] or ["Nothing that is shown here will change"]


def _differences(old: Setup, new: Setup, names: Sequence[str]) -> Iterator[str]:
    if old["name"] != new["name"]:
        yield f"It will be called {new['name'] or 'by its id'}"
    if old["rate_hz"] != new["rate_hz"]:
        yield f"It will take {rate_words(new['rate_hz'])}"
    had, has = (
        {*one["adc"], *(one.get("sensors") or one.get("sources") or ())} for one in (old, new)
    )
    for name in sorted(has - {*names}):
        yield f"{name} will be added, and start afresh"
    for name in names:
        if name in had - has:
            yield f"{name} will be removed, and no longer watched. {_LOST}"
        else:
            yield from (f"{name} {words}" for words in _of_channel(old, new, name, len(names)))


def _of_channel(old: Setup, new: Setup, name: str, count: int) -> Iterator[str]:
    def limits(setup: Setup) -> str:
        return ", ".join(sorted(map(limit_words, setups.limits_of(setup, name)))) or "none"

    def unit(setup: Setup) -> str:
        return setup["units"].get(name, setup["units"].get("")) or "none"

    def codes(setup: Setup) -> str:
        return ", ".join(f"{code:.10g}" for code in setups.missing_of(setup, name)) or "none"

    def detector(setup: Setup) -> str | bool:
        """Return its profile's stamp, or else whether it learns."""
        stamps = setup["stamps"]
        lone = next(iter(stamps.values())) if len(stamps) == count == 1 else None
        return stamps.get(name) or lone or setup["learn"]

    for what, told in (("limits", limits), ("unit", unit), ("error codes", codes)):
        if told(old) != told(new):
            yield f"will change its {what} from {told(old)} to {told(new)}"
    was, will_be = detector(old), detector(new)
    if old["adc"].get(name) != new["adc"].get(name):
        yield f"will move to pin {new['adc'].get(name)}. {_LOST}"
    if was != will_be:
        how = "by another profile" if will_be else "only by its limits"
        how = "by what it learns from now on" if will_be is True else how
        is_watched = will_be or setups.limits_of(new, name)
        words = f"will be watched {how}" if is_watched else "will no longer be watched at all"
        yield f"{words}. {_LOST}" if was else words
