"""Short names for the firmware's attributes and variables, since every distinct name costs heap.

What a user's program may call, read, override or pass by keyword keeps its name. That is worked out
from the package's public names. The rest get names that no subclass would choose.
"""

import array
import ast
import io
import socket
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from itertools import count, islice

# Attributes of what is not ours keep their names, and so do ours that are spelt the same.
_BUILT_IN = str, bytes, bytearray, list, dict, set, array.array, io.FileIO, socket.socket
_OF_HARDWARE = {"value", "feed", "read_u16", "atten", "init", "irq", "poll", "register", "digest"}
_OF_HARDWARE |= {"active", "status", "ifconfig", "isconnected", "disconnect", "sensor"}
_MOST_LOCALS = 16  # that get short names in a function. Globals get later ones


def _reserved_names(first: int) -> Iterator[str]:
    return (f"_sw{number}" for number in count(first))


def shorten_locals(function: ast.FunctionDef, names: Iterable[str], kept: Collection[str]) -> None:
    """Rename its parameters and variables, and those of the functions within it."""
    nodes = list(ast.walk(function))
    own = [node.arg for node in nodes if isinstance(node, ast.arg)]
    own += [n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)]
    kept = {*kept, *(node.name for node in nodes if isinstance(node, ast.alias))}
    kept |= {name for node in nodes if isinstance(node, ast.Global) for name in node.names}
    renamed = [name for name in dict.fromkeys(own) if name not in kept]
    short = dict(zip(renamed, names, strict=False))
    for node in nodes:
        if isinstance(node, ast.arg):
            node.arg = short.get(node.arg, node.arg)
        elif isinstance(node, ast.Name):
            node.id = short.get(node.id, node.id)


class ShortNames:
    """`scopes` lists the package's modules, together where they may come to be joined.

    `public` are the names that it exports, and the `lasting` modules keep their globals' names.
    """

    def __init__(
        self, scopes: list[list[ast.Module]], public: Collection[str], lasting: list[ast.Module]
    ) -> None:
        nodes = [node for scope in scopes for tree in scope for node in ast.walk(tree)]
        self._classes = {node.name: node for node in nodes if isinstance(node, ast.ClassDef)}
        self._public = {*public}.union(*map(self._lineage, public))
        self._keywords = {node.arg for node in nodes if isinstance(node, ast.keyword) and node.arg}
        offered = {name for one in self._public for name in self._members(one) if name[0] != "_"}
        members = [
            {name for elder in self._lineage(one) for name in self._members(elder)}
            for one in self._classes
        ]
        self._attributes = _share_out(members, offered | _foreign_attributes(nodes), 0)
        # Classes keep their names, which errors and saved states show.
        names = [{name for tree in scope for name in _top_names(tree)} for scope in scopes]
        kept = {*public, *self._classes, *self._keywords, *_foreign_globals(nodes)}
        self._globals = _share_out(names, kept.union(*map(_top_names, lasting)), _MOST_LOCALS)

    def attribute(self, name: str) -> str:
        return self._attributes.get(name, name)

    def apply(self, tree: ast.Module) -> None:
        own = {name: self._globals[name] for name in _top_names(tree) if name in self._globals}
        for outer in tree.body:  # locals first, since one may be spelt as a global is
            if isinstance(outer, ast.FunctionDef):
                self._shorten(outer, outer.name in self._public)
                outer.name = own.get(outer.name, outer.name)
            elif isinstance(outer, ast.ClassDef):
                for member in outer.body:
                    self._shorten_member(member, outer.name in self._public)
        for node in ast.walk(tree):
            match node:
                case ast.Attribute():
                    node.attr = self.attribute(node.attr)
                case ast.Name():
                    node.id = own.get(node.id, node.id)
                case ast.Global():
                    node.names = [own.get(name, name) for name in node.names]
                case ast.ImportFrom() if node.level:
                    for alias in node.names:
                        alias.name = own.get(alias.name, alias.name)

    def _shorten_member(self, member: ast.stmt, is_in_public_class: bool) -> None:
        if isinstance(member, ast.FunctionDef | ast.AsyncFunctionDef):
            is_offered = member.name == "__init__" or member.name[0] != "_"
            member.name = self.attribute(member.name)
            if isinstance(member, ast.FunctionDef):
                self._shorten(member, is_in_public_class and is_offered)
        elif isinstance(member, ast.Assign):
            for target in member.targets:
                assert isinstance(target, ast.Name)
                target.id = self.attribute(target.id)

    def _shorten(self, function: ast.FunctionDef, is_public: bool) -> None:
        parameters = {one.arg for one in function.args.args + function.args.kwonlyargs}
        kept = parameters if is_public else parameters & self._keywords
        shorten_locals(function, islice(_reserved_names(0), _MOST_LOCALS), kept)

    def _lineage(self, name: str) -> set[str]:
        if name not in self._classes:
            return set()
        return {name}.union(*(self._lineage(ast.unparse(b)) for b in self._classes[name].bases))

    def _members(self, name: str) -> Iterator[str]:
        """Yield what a class declares, and what its methods store on `self`."""
        for member in self._classes[name].body if name in self._classes else ():
            is_method = isinstance(member, ast.FunctionDef | ast.AsyncFunctionDef)
            for node in ast.walk(member):
                match node:
                    case ast.FunctionDef(own) | ast.AsyncFunctionDef(own) if node is member:
                        yield own
                    case ast.Attribute(ast.Name("self"), own, ast.Store()):
                        yield own
                    case ast.Name(own, ast.Store()) if not is_method:
                        yield own


def _share_out(sets: list[set[str]], kept: set[str], first: int) -> dict[str, str]:
    """Two names get the same short one unless some set has both."""
    neighbours: dict[str, set[str]] = defaultdict(set)
    for names in sets:
        for name in names - kept:
            neighbours[name] |= names
    short: dict[str, str] = {}
    for name in sorted(neighbours, key=lambda name: (-len(neighbours[name]), name)):
        if not name.startswith("__"):
            taken = {short.get(other) for other in neighbours[name]}
            short[name] = next(free for free in _reserved_names(first) if free not in taken)
    return short


def _top_names(tree: ast.Module) -> Iterator[str]:
    """Yield what a module defines, and what it imports from the package."""
    for statement in tree.body:
        match statement:
            case ast.FunctionDef(name) | ast.Assign([ast.Name(name)]):
                yield name
    for node in own_imports(tree):
        yield from (alias.name for alias in node.names)


def own_imports(tree: ast.AST) -> Iterator[ast.ImportFrom]:
    """Yield the imports from the package, at any depth. It spares the time of every expression."""
    for block in "body", "handlers", "orelse", "finalbody":
        for statement in getattr(tree, block, ()):
            if isinstance(statement, ast.ImportFrom) and statement.level:
                yield statement
            yield from own_imports(statement)


def _foreign_globals(nodes: list[ast.AST]) -> set[str]:
    imports = (node for node in nodes if isinstance(node, ast.ImportFrom) and not node.level)
    return {alias.name for node in imports for alias in node.names}


def _root_of(node: ast.AST) -> str:
    while isinstance(node, ast.Attribute):
        node = node.value
    return node.id if isinstance(node, ast.Name) else ""


def _foreign_attributes(nodes: list[ast.AST]) -> set[str]:
    found = _OF_HARDWARE.union(*map(dir, _BUILT_IN))
    modules = {one.name for node in nodes if isinstance(node, ast.Import) for one in node.names}
    for node in nodes:
        match node:
            case ast.Attribute(_, name) if _root_of(node) in modules:
                found.add(name)
            case ast.Call(ast.Name("getattr" | "hasattr"), [_, ast.Constant(str(name)), *_]):
                found.add(name)
    return found
