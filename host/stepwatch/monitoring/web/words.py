"""Say in the page's own words what was written for a terminal, or by a board's program."""

import re

from stepwatch.text import printable

LABELS = {
    "above": "Alarm above",
    "below": "Alarm below",
    "hold": "Hold",
    "unit": "Unit",
    "name": "Name",
    "pin": "Pin",
    "learn": "Learn",
    "forget": "Forget",
}
_PHRASES = {
    " with `stepwatch board`": " on its setup page",
    "`stepwatch board`": "its setup page",
    "`stepwatch alarms`": "“All events”",
}
# One that is not part of a `whole command`.
_OPTION = re.compile(r"(?<![\w-])--([a-z][a-z-]*)(?![\w-])(?![^`]*`(?:\W|$))")
# A board gives the `repr` of an exception, and may cut it short.
_EXCEPTION = re.compile(
    r"""\b(?P<kind>\w*Error|Exception)\((?P<code>-?\d+)?(?:,\ ?)?
    (?:(?P<quote>['"])(?P<words>.*?)(?:(?P=quote)|(?=\)?$)))?(?(quote)(?:,?\))?|,?\))""",
    re.VERBOSE,
)
_NO_ANSWER = {"5", "19", "110", "116"}  # MicroPython's EIO, ENODEV and ETIMEDOUT
_SELF_EXPLAINING = {"OSError", "ValueError", "RuntimeError", "Exception"}


def page_words(text: str) -> str:
    for phrase, own in _PHRASES.items():
        text = text.replace(phrase, own)
    text = _OPTION.sub(_control, text)
    return printable(_EXCEPTION.sub(_failure, text))


def _control(option: re.Match[str]) -> str:
    return f"“{LABELS[option[1]]}”" if option[1] in LABELS else f"the command line's {option[0]}"


def _failure(exception: re.Match[str]) -> str:
    kind, code, words = exception.group("kind", "code", "words")
    if kind == "OSError" and code and not words:
        return "no answer from the sensor" if code in _NO_ANSWER else f"error {code}"
    if words and kind in _SELF_EXPLAINING:
        return words
    spelt = re.sub(r"(?<=.)(?=[A-Z][a-z])", " ", kind).lower()
    return f"{spelt}: {words or code}" if words or code else spelt
