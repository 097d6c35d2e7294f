"""Strip MicroPython source, and cut it into pieces that a very small heap can compile."""

import ast
import re
from collections.abc import Iterable
from pathlib import Path
from string import ascii_letters

from stepwatch.boards.linker import shorten_locals, stripped

_UNUSED = ("state", "use_spread")  # which need other modules


def _shorten_private_names(source: str) -> str:
    letters: dict[str, str] = {}

    def shorten(match: re.Match[str]) -> str:
        return "." + letters.setdefault(match[0], ascii_letters.replace("t", "")[len(letters)])

    return re.sub(r"\._[a-z]\w*", shorten, source)


def pieces(paths: Iterable[Path]) -> list[str]:
    """Return statements that together define what the files do, in one namespace.

    Every distinct name costs heap, so local and private ones become single letters. Methods go
    largest first, while there is most room to compile them.
    """
    statements, members = [], []
    for path in paths:
        tree = stripped(path, lambda _module: None)
        for node in ast.walk(tree):
            if isinstance(node, ast.FunctionDef):
                shorten_locals(node)
        for node in tree.body:
            if not isinstance(node, ast.ClassDef):
                statements.append(ast.unparse(node))
                continue
            statements.append(f"class {node.name}({', '.join(map(ast.unparse, node.bases))}): pass")
            for member in node.body:
                if isinstance(member, ast.FunctionDef):
                    if member.name in _UNUSED:
                        continue
                    name, member.name = member.name, "_"
                    members.append(f"{ast.unparse(member)}\n{node.name}.{name} = _")
                else:
                    members.append(f"{node.name}.{ast.unparse(member)}")
    source = "\0".join(statements + sorted(members, key=len, reverse=True))
    return _shorten_private_names(source).split("\0")
