"""Strip MicroPython source, and cut it into pieces that a very small heap can compile."""

import ast
import re
from collections.abc import Iterable
from pathlib import Path
from string import ascii_letters, ascii_uppercase

from stepwatch.boards.linker import stripped
from stepwatch.boards.short_names import shorten_locals

# What only other modules need.
_UNUSED = ("state", "_apply_step", "use_spread", "update_many", "_burst")
_INTERFACE = "BaseDetector"  # and the public defaults on classes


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
        tree = stripped(path)
        tree.body = [n for n in tree.body if not (isinstance(n, ast.ImportFrom) and n.level)]
        for node in ast.walk(tree):
            if isinstance(node, ast.FunctionDef):
                shorten_locals(node, ascii_letters, ())
            if isinstance(node, ast.Raise) and isinstance(node.exc, ast.Call):
                node.exc = node.exc.func
        for node in tree.body:
            if not isinstance(node, ast.ClassDef):
                if not ast.unparse(node).startswith(_UNUSED):
                    statements.append(ast.unparse(node))
                continue
            if node.name == _INTERFACE:
                continue
            bases = ", ".join(base for base in map(ast.unparse, node.bases) if base != _INTERFACE)
            statements.append(f"class {node.name}({bases}): pass")
            for member in node.body:
                if isinstance(member, ast.FunctionDef):
                    if member.name in _UNUSED:
                        continue
                    name, member.name = member.name, "_"
                    members.append(f"{ast.unparse(member)}\n{node.name}.{name} = _")
                elif ast.unparse(member).startswith("_"):
                    members.append(f"{node.name}.{ast.unparse(member)}")
    source = "\0".join(statements + sorted(members, key=len, reverse=True))
    return _shorten_private_names(source).split("\0")
