"""Strip MicroPython source, and cut it into pieces that a very small heap can compile."""

import ast
import re
from collections.abc import Iterable
from pathlib import Path
from string import ascii_letters, ascii_uppercase

from stepwatch.boards.linker import shorten_locals, stripped

# What only other modules need.
_UNUSED = ("state", "_apply_step", "use_spread", "update_many", "_burst")


def _shorten_private_names(source: str) -> str:
    names = iter([*ascii_letters.replace("t", ""), *(f"_{letter}" for letter in ascii_uppercase)])
    short: dict[str, str] = {}

    def shorten(match: re.Match[str]) -> str:
        if match[0] not in short:
            short[match[0]] = f".{next(names)}"
        return short[match[0]]

    return re.sub(r"\._[a-z]\w*", shorten, source)


def pieces(paths: Iterable[Path]) -> list[str]:
    """Return statements that together define what the files do, in one namespace.

    Every distinct name costs heap, so local and private ones become single letters, and errors
    lose their messages. Methods go largest first, while there is most room to compile them.
    """
    statements, members = [], []
    for path in paths:
        tree = stripped(path, lambda _module: None)
        for node in ast.walk(tree):
            if isinstance(node, ast.FunctionDef):
                shorten_locals(node)
            if isinstance(node, ast.Raise) and isinstance(node.exc, ast.Call):
                node.exc = node.exc.func
        for node in tree.body:
            if not isinstance(node, ast.ClassDef):
                if not ast.unparse(node).startswith(_UNUSED):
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
