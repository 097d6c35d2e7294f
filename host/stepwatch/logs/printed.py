"""Lines as a program prints them: each number is a value, and the words before it are its name."""

import re
from collections import defaultdict
from functools import lru_cache

from stepwatch.logs.context import Context, check_size, mostly, takes_turns
from stepwatch.logs.dates import time_pattern
from stepwatch.logs.numbers import is_number

Record = dict[str, str]

_ADDRESS = r"0x[\da-f]+|(?:\w\w[:-]){5}\w\w|\d+(?:\.\d+){3}|(?=[\d-]*[a-f])(?:\d\d-)?[\da-f]{8,}"
_UNIT = re.compile(
    r"\s*(°[CF]|%(?:RH)?|(?:(?:[º*]\s?|° |deg\s?)?[CFK]|[kmMµuh]?(?:[VAWgmslLΩT]|Wh|Pa|Hz|bar|ohm)"
    r"|k?lx|RH|cm|pp[mb]|lux|rpm|dBm?|psi|deg|°|\w+/[\w^]+)(?=[,;|\t)]|\s*$| +[^\s:=]))"
)
_BREAK = re.compile(r"[,;|\t]|\s{2,}")
_NUMBERED = r"(?i)(sensor|device|node|probe|ch|channel|pin|zone|room|unit|#) ?$"
_ESPHOME = re.compile(r"\[[A-Z]+\]\[[\w.]+:\d+\]:?|: Sending state| with \d decimals of accuracy")


class Printed:
    """Learns from some lines which digits belong to names, as in `Sensor 2`, and reads any line."""

    def __init__(self, sample: list[str], context: Context) -> None:
        self._context = context
        time = time_pattern(context.time_format)
        runs = re.findall(r"\d+(?:[.,]\d+)*", re.sub(time, " ", "\n".join(sample[-300:])))
        commas = "," * mostly(is_number(run, context.decimal) for run in runs if "," in run)
        digits = rf"\d+(?:[.{commas}]\d+)*|(?<!\w)\.\d+"
        number = rf"(?:(?<!\d)[-+\u2212])?(?:{digits})(?:[eE][-+]?\d+)?"
        quick = "" if context.time_format else r"\d{1,9}\.\d+(?![.,eE\d])|"  # the commonest, first
        value = rf"{time}|(?i:\b(?:{_ADDRESS}|nan|inf|ovf|none|null)\b)|{number}"
        self._split = re.compile(rf"(?=[-+\u2212.(\d]|\b\w\S)({quick}{value})").split
        seen = defaultdict(list)
        for parts in (self._split(_ESPHOME.sub("", line)) for line in sample):
            for at in range(1, len(parts), 2):
                seen[parts[at - 1][-20:], parts[at + 1][:20]].append(parts[at])
        self._in_names = {place for place, found in seen.items() if _is_name(*place, found)}
        self._headings: dict[tuple[str, ...], set[str]] = defaultdict(set)
        self._plan = lru_cache(4096)(self._make_plan)
        for line in sample:
            self(_ESPHOME.sub("", line))
        self._plan.cache_clear()  # now that the headings are known

    def __call__(self, line: str) -> Record:
        if "][" in line and (tags := _ESPHOME.findall(line)):
            self._context.skip("log tag", "".join(tags))
            line = _ESPHOME.sub("", line)
        check_size(len(parts := self._split(line)) // 2)
        gaps, values = [parts[0]], []
        for before, value, after in zip(parts[::2], parts[1::2], parts[2::2], strict=False):
            if (before[-20:], after[:20]) in self._in_names:
                gaps[-1] += value + after
            else:
                gaps.append(after)
                values.append(value)
        names, units, texts = self._plan(tuple(gaps))
        return texts | {n: x + unit for n, x, unit in zip(names, values, units, strict=True)}

    def _make_plan(self, gaps: tuple[str, ...]) -> tuple[list[str], list[str], Record]:
        """From what stands round the values, return their names and units, and any texts."""
        names: list[str] = []
        texts: Record = {}
        units, label, gap = [], "", gaps[0]
        for at, following in enumerate(gaps[1:], 1):
            label = _label(gap, texts, is_first=at == 1) or label
            unit = _UNIT.match(following + "0" * (at < len(gaps) - 1))
            units.append(f" {unit[1]}" if unit else "")
            name = label or (f"column {at}" if gaps[2:] else "value")
            name += " #" * (bool(label) and following.strip() == ":")  # as in `Reading 17: 21.4`
            choices = (name, name + units[-1], *(f"{name} {n}" for n in range(2, at + 1)))
            names.append(next(choice for choice in choices if choice not in names))
            gap = following[unit.end() if unit else 0 :]
        _label(f"{gap},", texts, is_first=not names)
        used = " ".join((*names, *units, *texts, *texts.values()))
        if rest := [w for w in re.findall(r"\w*\d\w*", " ".join(gaps)) if names and w not in used]:
            texts["other words"] = " ".join(rest)
        return self._headed(names), units, texts

    def _headed(self, names: list[str]) -> list[str]:
        """In `Shed temp: 4 hum: 80`, the humidity is the shed's, if other places have one too."""
        for at, name in enumerate(names):
            if not name.startswith("column ") and (match := re.fullmatch(r"(.*\w)\W+(\w+)", name)):
                others = self._headings[match[2], *names[at + 1 :]]
                others.add(match[1])
                if len(others) > 1:
                    return names[: at + 1] + [f"{match[1]} {later}" for later in names[at + 1 :]]
        return names


def _is_name(before: str, after: str, found: list[str]) -> bool:
    """Digits in a name follow a word, and are few. They never vary as a reading does."""
    is_few = len(set(found)) <= min(32, 1 + len(found) / 5)
    if not is_few or not re.search(r"([^\W\d]|#)[^:=,;|\t]*$", before):
        return False
    is_glued, goes_on = before[-1].isalpha() or before[-1] in "_/^", re.match(r" ?[^\s,;|]", after)
    is_fixed = len(set(found)) == 1 or takes_turns(found)
    is_numbered = re.match(r"\W?[:=]", after) or re.search(_NUMBERED, before)
    return bool((is_glued or goes_on) and (is_fixed or is_numbered))


def _label(gap: str, texts: Record, *, is_first: bool) -> str:
    """Return the name that ends the words before a value. Put those like `mode: eco` in `texts`."""
    first, *pieces = re.split(r"[:=]", gap)
    label = _trimmed(first if is_first else _BREAK.split(first.rstrip())[-1])
    for at, piece in enumerate(pieces, 1):
        words = _BREAK.split(piece.strip(" "))
        if at < len(pieces) and len(words) == 1:
            words = words[0].split(" ", 1)
        if label and len(words) > 1 and words[0]:
            texts[label], label = words[0].strip(" '\"})"), ""
        label = f"{label} {_trimmed(words[-1])}".strip()
    return label


def _trimmed(label: str) -> str:
    return re.sub(r"^[\W_]+|[\s,;|>'\"{(\[-]+$", "", re.sub(r"^\W*\[(.*?)\]", r"\1", label))
