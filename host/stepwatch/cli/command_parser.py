"""One command's parser. It has a short and a long help, and takes times as people type them."""

import re
from argparse import SUPPRESS, Action, ArgumentParser, Namespace
from collections.abc import Sequence
from typing import Any

from stepwatch.cli.first_help import FIRST_HELP
from stepwatch.cli.output import note
from stepwatch.units import HOW_OFTEN, likely_slip, names_a_length

_LONGEST_PHRASE = 5  # words, as in "3 times every 2 weeks"


class _LongHelp(Action):
    def __call__(self, parser: ArgumentParser, *_: Any, **__: Any) -> None:
        print(ArgumentParser.format_help(parser), end="")
        parser.exit()


class CommandParser(ArgumentParser):
    def finish(self, name: str) -> None:
        """Call it once all the command's arguments are added."""
        self._name = name
        self.add_argument("--help-all", action=_LongHelp, nargs=0, help="show every option")
        positionals = [
            f"[{action.metavar}]" if action.nargs == "?" else str(action.metavar)
            for action in self._actions
            if not action.option_strings
        ]
        self.usage = " ".join(["%(prog)s", *positionals, "[options]"])
        self.description = f"{self.description}\n\nexample: {self.prog} {FIRST_HELP[name].example}"

    def long_options(self) -> dict[str, Action]:
        """Return them by name, without the dashes."""
        flags = self._option_string_actions.items()
        return {flag[2:]: action for flag, action in flags if flag.startswith("--")}

    def format_help(self) -> str:
        shown = {"--help", "--help-all", *FIRST_HELP[self._name].options.split()}
        options = (action for action in self._actions if action.option_strings)
        hidden = {one: one.help for one in options if shown.isdisjoint(one.option_strings)}
        for action in hidden:
            action.help = SUPPRESS
        text = super().format_help()
        for action, about in hidden.items():
            action.help = about
        return text

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        words = self._joined(args)
        # A log or a channel may be called `h`, so what parses as it stands is left alone. `board`
        # would take the unit for a board's name, which is usually left out.
        may_stand = words != list(args) and self._name != "board"
        if may_stand and not super().parse_known_args(args, Namespace())[1]:
            words = list(args)
        parsed = super().parse_known_args(words, namespace)
        for at, word in enumerate(words):
            flag, kind = self._option_of(words, at)
            if kind in ("TIME", "RATE") and (slip := likely_slip(re.split("[=/]", word)[-1])):
                note(f"warning: {flag}: {slip}")
        return parsed

    def _option_of(self, words: Sequence[str], at: int) -> tuple[str, str]:
        """Return the option whose value this word holds, and the kind of value that it takes."""
        if words[at].startswith("--"):
            flag = words[at].partition("=")[0] if "=" in words[at] else ""
        else:
            flag = words[at - 1] if at else ""
        action = self._option_string_actions.get(flag)
        return (flag, str(action.metavar).removeprefix("[NAME=]")) if action else ("", "")

    def _joined(self, words: Sequence[str]) -> list[str]:
        """Make one word of `5 min`, and of `once a month`."""
        joined, at = [], 0
        while at < len(words):
            kind = self._option_of(words, at)[1] or "TIME" * (self._name == "mute" and at > 0)
            phrases = [words[at : at + length] for length in range(_LONGEST_PHRASE, 1, -1)]
            phrase = next((one for one in phrases if _is_a(kind, " ".join(one))), [words[at]])
            joined.append(" ".join(phrase))
            at += len(phrase)
        return joined


def _is_a(kind: str, phrase: str) -> bool:
    phrase = phrase.rpartition("=")[2]
    if kind == "RATE":
        return bool((match := HOW_OFTEN.fullmatch(phrase)) and names_a_length(match["period"]))
    return kind == "TIME" and bool(re.match(r"[\d.]", phrase)) and names_a_length(phrase)
