"""Strip MicroPython source, and cut it into pieces that a very small heap can compile."""

import ast
import re
from collections.abc import Iterable
from pathlib import Path
from string import ascii_letters


class _Stripper(ast.NodeTransformer):
    """Removes annotations, docstrings and imports from within the package."""

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST | None:
        node.returns = None
        self.generic_visit(node)
        match node.body:
            case [ast.Raise(exc=ast.Name(id="NotImplementedError"))]:
                return None
        return node

    def visit_arg(self, node: ast.arg) -> ast.AST:
        return ast.arg(node.arg)

    def visit_AnnAssign(self, node: ast.AnnAssign) -> ast.AST | None:
        return ast.Assign([node.target], node.value, lineno=0) if node.value else None

    def visit_Expr(self, node: ast.Expr) -> ast.AST | None:
        return None if isinstance(node.value, ast.Constant) else node

    def visit_ImportFrom(self, node: ast.ImportFrom) -> ast.AST | None:
        return None if node.level else node

    def visit_If(self, node: ast.If) -> ast.AST | None:
        return None if ast.unparse(node.test) == "TYPE_CHECKING" else self.generic_visit(node)


def _shorten_locals(function: ast.FunctionDef) -> None:
    nodes = list(ast.walk(function))
    names = [node.arg for node in nodes if isinstance(node, ast.arg)]
    names += [n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)]
    short = dict(zip(dict.fromkeys(names), ascii_letters, strict=False))
    for node in nodes:
        if isinstance(node, ast.arg):
            node.arg = short[node.arg]
        elif isinstance(node, ast.Name):
            node.id = short.get(node.id, node.id)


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
        tree = _Stripper().visit(ast.parse(path.read_text(encoding="utf-8")))
        for node in ast.walk(tree):
            if isinstance(node, ast.FunctionDef):
                _shorten_locals(node)
        for node in tree.body:
            if not isinstance(node, ast.ClassDef):
                statements.append(ast.unparse(node))
                continue
            statements.append(f"class {node.name}({', '.join(map(ast.unparse, node.bases))}): pass")
            for member in node.body:
                if isinstance(member, ast.FunctionDef):
                    name, member.name = member.name, "_"
                    members.append(f"{ast.unparse(member)}\n{node.name}.{name} = _")
                else:
                    members.append(f"{node.name}.{ast.unparse(member)}")
    source = "\0".join(statements + sorted(members, key=len, reverse=True))
    return _shorten_private_names(source).split("\0")
