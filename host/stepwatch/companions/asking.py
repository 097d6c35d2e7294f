"""What `--against` asks for."""

from collections.abc import Mapping, Sequence

from stepwatch.companions.checks import MOST_COMPANIONS
from stepwatch.errors import StepwatchError

Asked = Mapping[str, Sequence[str] | None]  # each channel's companions, or None to choose them

_WORDS: dict[str, list[str] | None] = {"auto": None, "none": []}


def names_in(texts: Sequence[str]) -> list[str]:
    parts = (part.strip() for text in texts for part in text.replace("=", ",").split(","))
    return [part for part in parts if part and part not in _WORDS]


def asked_for(texts: Sequence[str], names: Sequence[str]) -> Asked:
    """Those that name a channel replace those that name none."""
    general: dict[str, list[str] | None] = {}
    named: dict[str, list[str] | None] = {}
    first: dict[str, str] = {}
    for text in texts:
        owner, _, listed = ("", "", text) if text in names else text.rpartition("=")
        owners, into = ([_name(owner, names)], named) if owner else (names, general)
        earlier = first.setdefault(owner and owners[0], listed)
        if earlier != listed and _WORDS.keys() & {earlier, listed}:
            raise StepwatchError(f"--against is given both {earlier} and {listed}: keep one")
        if listed in _WORDS:
            into |= dict.fromkeys(owners, _WORDS[listed])
            continue
        others = [_name(one, names) for one in ([listed] if listed in names else listed.split(","))]
        if len(owners) == 1 and owners[0] in others:
            raise StepwatchError(
                f"--against compares {owners[0]} with itself: name another channel"
            )
        for name in owners:
            if rest := [one for one in others if one != name]:
                into[name] = list(dict.fromkeys([*(into.get(name) or ()), *rest]))
    asked = general | named
    if any(len(others or ()) > MOST_COMPANIONS for others in asked.values()):
        raise StepwatchError(
            f"--against takes up to {MOST_COMPANIONS} companions: name fewer, or give auto"
        )
    return asked


def _name(wanted: str, names: Sequence[str]) -> str:
    wanted = wanted.strip()
    starts = [name for name in names if name.casefold().startswith(wanted.casefold())]
    if wanted not in names and (len(starts) != 1 or not wanted):
        raise StepwatchError(f"--against names {wanted!r}: choose from {', '.join(names)}, or auto")
    return wanted if wanted in names else starts[0]
