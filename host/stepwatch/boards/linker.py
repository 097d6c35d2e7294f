"""Flatten and join the firmware's modules, since each costs a board heap of its own."""

import ast
import contextlib
from collections.abc import Iterable, Iterator, Mapping
from copy import deepcopy
from functools import cache
from pathlib import Path

import ustepwatch
from stepwatch.boards.local import FIRMWARE
from stepwatch.boards.short_names import ShortNames, own_imports

# Each group takes all that its roots import at their tops, and that no earlier group has. Loading a
# module takes a Pico about 50 ms, however small it is.
_STAYING = {
    "_dyadic": ("_dyadic", "_loading"),
    "_platform": ("_platform", "_port"),
    "_calibrated": ("_calibrated", "setup_pipeline"),
    "_app": ("_app", "setup_boards"),
    "_wifi": ("_wifi", "_lookup"),
}
_UNLOADED = {
    "setup_pipeline": ("setup_pipeline",),
    "setup_self_calibration": ("setup_self_calibration",),
    "setup_checks": ("setup_checks", "setup_earlier_states"),
    "setup_files": ("setup_files",),
    "setup_trial": ("setup_trial", "setup_halt"),
    "setup_start": ("setup_start", "setup_room", "setup_watchdog"),
    "setup_boards": ("setup_boards", "setup_known"),
}
# What the flashed setup does not load is there for a later profile, or a user's own program. It is
# joined by kind, since every file costs a flash time and a block of flash memory.
_SPARE = {
    "_ladder": ("_ladder", "_learner", "_range", "_records", "_stays", "_incident", "_stuck_limit"),
    "_day": ("_day", "_hours", "_timer_shift"),
    "_self_calibrating": ("_self_calibrating", "_sample"),
    "_features": ("_angle", "_counter", "_slope", "_spread", "_total", "_leak"),
    "_running": ("_running", "_timeline", "_spells"),
    "_hold": ("_hold", "_pace", "_min_step"),
    "_comparer": ("_comparer",),
    "_exact": ("_exact", "_fixed_lag"),
    "_earlier": ("_scaled_finder", "_band", "_cycle", "_daily", "_scale"),
}
# These undo a flash that was cut short. So they go in first, and may meet another release's files.
RECOVERY = ("setup_trial", "setup_halt", "_flashed")
_FOR_THE_HOST = ("models",)  # functions that no board calls
_OF_STAGES = ("ustepwatch.stages.", "ustepwatch.earlier.")
_SETUP = "setup_"  # such modules are unloaded again, so they join none that stays
# The methods in which an update spends its time. As machine code they are five times as large.
_HOT: tuple[str, ...] = ("update", "take", "at", "_weigh", "_fence", "_scan_recent", "_sum_of_last")
_HOT += ("_is_quiet", "_walk", "_room", "_span", "_excess", "_measure", "span")
_HOT += ("_is_edge_suspect", "_is_middle_vouched", "_off_chord", "_tilt_of")


def _flat_name(path: Path) -> str:
    if path.parent.name == "setup":
        return _SETUP + path.stem
    return path.stem if path.stem.startswith("_") else f"_{path.stem}"


@cache
def module_paths() -> dict[str, Path]:
    """Return the source of each module that a board gets, by its name there."""
    paths = [*FIRMWARE.glob("*.py"), *FIRMWARE.glob("[a-z]*/**/[a-z]*.py")]
    return {_flat_name(path): path for path in sorted(paths)}


@cache
def _linked_name(module: str) -> str:
    """Return a board's name for a module that the source imports. No two files share a stem."""
    stem = module.rpartition(".")[2]
    [name] = (name for name, path in module_paths().items() if path.stem == stem)
    return name


def is_viper(tree: ast.AST) -> bool:
    return any(isinstance(node, ast.Attribute) and node.attr == "viper" for node in ast.walk(tree))


@cache
def _parsed(path: Path) -> ast.Module:
    """Return a tree that is shared, and so must not be changed."""
    return ast.parse(path.read_text(encoding="utf-8"))


@cache
def _named_numbers(path: Path) -> dict[str, float]:
    """Return the constants that a module defines or imports, which need no name on a board."""
    found: dict[str, float] = {}
    for node in own_imports(tree := _parsed(path)):
        if node.module:
            for name in (alias.name for alias in node.names if alias.name.isupper()):
                theirs = _named_numbers(module_paths()[_linked_name(node.module)])
                found |= {name: theirs[name]} if name in theirs else {}
    for statement in tree.body:
        match statement:
            case ast.Assign([ast.Name(name)], expression) if name.isupper():
                with contextlib.suppress(NameError):  # it is worked out on the board
                    value = eval(ast.unparse(expression), {"__builtins__": {"const": int}}, found)
                    found |= {name: value} if type(value) in (int, float) else {}
    return found


class _Stripper(ast.NodeTransformer):
    def __init__(self, numbers: dict[str, float]) -> None:
        self._numbers = numbers

    def visit_Name(self, node: ast.Name) -> ast.AST:
        return ast.Constant(self._numbers[node.id]) if node.id in self._numbers else node

    def visit_Assign(self, node: ast.Assign) -> ast.AST | None:
        name = ast.unparse(node.targets[0])
        return None if name in (*self._numbers, "TYPE_CHECKING") else self.generic_visit(node)

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST | None:
        if node.name in _FOR_THE_HOST:
            return None
        if any(map(is_viper, node.decorator_list)):  # whose annotations are its types
            node.body = [kept for line in node.body if (kept := self.visit(line))]
            return node
        node.returns = None
        self.generic_visit(node)
        node.body = node.body or [ast.Pass()]
        match node.body:
            case [ast.Raise(exc=ast.Name(id="NotImplementedError"))]:
                return None
        return node

    def visit_arg(self, node: ast.arg) -> ast.AST:
        return ast.arg(node.arg)

    def visit_AnnAssign(self, node: ast.AnnAssign) -> ast.AST | None:
        return ast.Assign([node.target], self.visit(node.value), lineno=0) if node.value else None

    def visit_Expr(self, node: ast.Expr) -> ast.AST | None:
        return None if isinstance(node.value, ast.Constant) else self.generic_visit(node)

    def visit_ImportFrom(self, node: ast.ImportFrom) -> ast.AST | None:
        if node.level and node.module:
            node.module, node.level = _linked_name(node.module), 1
        node.names = [alias for alias in node.names if alias.name not in self._numbers]
        return node if node.names else None

    def visit_ClassDef(self, node: ast.ClassDef) -> ast.AST:
        self.generic_visit(node)
        node.body = node.body or [ast.Pass()]
        return node

    def visit_If(self, node: ast.If) -> ast.AST | None:
        return None if ast.unparse(node.test) == "TYPE_CHECKING" else self.generic_visit(node)


class _Relocator(ast.NodeTransformer):
    """Points a module's imports at the groups, and drops those from its own."""

    def __init__(self, homes: Mapping[str, str], own: str) -> None:
        self._homes, self._own = homes, own

    def visit_ImportFrom(self, node: ast.ImportFrom) -> ast.AST | None:
        if node.level:
            node.module = self._homes[str(node.module)]
        return None if node.module == self._own else node


def stripped(path: Path) -> ast.Module:
    """Parse a module, less its annotations, docstrings, abstract methods and numbers' names."""
    return _Stripper(_named_numbers(path)).visit(ast.parse(path.read_text(encoding="utf-8")))


@cache
def _imports(path: Path) -> list[str]:
    """Return the modules that must be loaded before this one can be."""
    tops: list[ast.stmt] = [node for node in _parsed(path).body if isinstance(node, ast.ImportFrom)]
    body = _Stripper(_named_numbers(path)).visit(ast.Module(deepcopy(tops), [])).body
    return [str(node.module) for node in body if isinstance(node, ast.ImportFrom) and node.level]


def _gathered(names: Iterable[str], taken: set[str]) -> Iterator[str]:
    """Yield the modules that are not yet taken, each after those that it imports."""
    for name in names:
        if name not in taken:
            taken.add(name)
            yield from _gathered(_imports(module_paths()[name]), taken)
            yield name


def joined_groups(also: Iterable[str] = ()) -> dict[str, list[str]]:
    """Return the modules that are loaded together, each group in the order of its imports.

    `also` names further modules that this board always loads.
    """
    paths, taken = module_paths(), set[str]()
    every = {group: list(roots) for group, roots in _STAYING.items()}
    for name in sorted(paths.keys() & also):
        is_apps = paths[name].parent.name == "extras" or "_app" in _imports(paths[name])
        stages = "_earlier_in_use" if paths[name].parent.name == "earlier" else "_calibrated"
        every.setdefault("_app" if is_apps else stages, []).append(name)
    groups = {
        group: [name for name in _gathered(roots, taken) if not name.startswith(_SETUP)]
        for group, roots in every.items()
    }
    return groups | _setup_groups()


def _setup_groups() -> dict[str, list[str]]:
    taken = {name for name in module_paths() if not name.startswith(_SETUP)}
    return {group: list(_gathered(roots, taken)) for group, roots in _UNLOADED.items()}


def flashed_groups(also: Iterable[str] = ()) -> dict[str, list[str]]:
    """Return the joined groups, and those of what is left."""
    groups = joined_groups(also)
    taken = {name for members in groups.values() for name in members}
    return groups | {group: list(_gathered(roots, taken)) for group, roots in _SPARE.items()}


def stage_modules(detector: object) -> set[str]:
    """Return the modules in stages/ and earlier/ of all that a firmware detector has built."""
    found, seen, waiting = set(), set(), list(vars(detector).values())
    while waiting:
        module = type(part := waiting.pop()).__module__
        if isinstance(part, tuple):
            waiting += part
        elif module.startswith(_OF_STAGES) and id(part) not in seen:
            seen.add(id(part))
            found.add(_linked_name(module))
            waiting += vars(part).values()
    return found


@cache
def short_names() -> ShortNames:
    trees = {name: _parsed(path) for name, path in module_paths().items()}
    scopes = [[trees[one] for one in members] for members in _setup_groups().values()]
    scopes += ([tree] for name, tree in trees.items() if name.startswith(_SETUP))
    scopes.append([tree for name, tree in trees.items() if not name.startswith(_SETUP)])
    lasting = [trees[name] for name in ("__init__", *RECOVERY)]
    return ShortNames(scopes, ustepwatch._MODULES, lasting)


def linked_program(source: str) -> str:
    """Return a program of ours that reaches into a flashed package, with the names that it has."""
    tree = ast.parse(source)
    own = {node.name for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)}
    attributes = [node for node in ast.walk(tree) if isinstance(node, ast.Attribute)]
    own |= {node.attr for node in attributes if ast.unparse(node.value) == "self"}
    for node in attributes:
        node.attr = node.attr if node.attr in own else short_names().attribute(node.attr)
    return ast.unparse(tree)


@cache
def _has_hot_method(path: Path) -> bool:
    if path.parent.name in ("app", "extras", "setup", "companions"):
        return False
    nodes = ast.walk(_parsed(path))
    return any(isinstance(node, ast.FunctionDef) and node.name in _HOT for node in nodes)


def _mark_native(tree: ast.Module) -> None:
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef) and node.name in _HOT:
            node.decorator_list.append(ast.parse("micropython.native", mode="eval").body)


@cache
def _ever_imported(member: str) -> set[str]:
    """Return what a module imports at any time. That of the package does so by name."""
    if member == "__init__":
        return {*map(_linked_name, ustepwatch._MODULES.values())}
    imports = own_imports(_parsed(module_paths()[member]))
    return {_linked_name(str(node.module)) for node in imports}


@cache  # since few modules come out differently for another setup
def _linked(member: str, native: bool, homes_of_imports: frozenset[tuple[str, str]]) -> str:
    path, homes = module_paths()[member], dict(homes_of_imports)
    tree = stripped(path)
    if native:
        _mark_native(tree)
    short_names().apply(tree)
    if member == "__init__":  # its table of which module holds which class
        [table] = (node for node in ast.walk(tree) if isinstance(node, ast.Dict))
        modules = (_linked_name(ast.literal_eval(module)) for module in table.values)
        table.values = [ast.Constant(homes[module]) for module in modules]
    return ast.unparse(_Relocator(homes, homes[member]).visit(tree))


def linked_sources(groups: Mapping[str, list[str]], native: bool = False) -> dict[str, str]:
    """Return the package's source by module name, in one folder, with each group as one module."""
    homes = {name: name for name in module_paths()}
    homes |= {member: group for group, members in groups.items() for member in members}

    def link(member: str) -> str:
        needed = frozenset((name, homes[name]) for name in (member, *_ever_imported(member)))
        return _linked(member, native and _has_hot_method(module_paths()[member]), needed)

    names = dict.fromkeys(homes.values())
    return {name: "\n".join(map(link, groups.get(name, [name]))) for name in names}
