"""Find the pins that a sensor file names, without running it. One that it computes is not seen."""

import ast
import warnings
from collections import defaultdict
from collections.abc import Iterator

Bindings = dict[str, list[ast.expr]]  # all that each name is ever given


def pins_in(source: bytes) -> Iterator[tuple[int | str, bool]]:
    """Yield each pin that is given to ADC or Pin, and whether it is read as analogue."""
    try:
        with warnings.catch_warnings(action="ignore"):
            nodes = list(ast.walk(ast.parse(source)))
    except (SyntaxError, ValueError, RecursionError):  # MicroPython is the judge of that
        return
    bindings = _bindings(nodes)
    for node in nodes:
        if isinstance(node, ast.Call) and node.args and _called(node) in ("ADC", "Pin"):
            yield from ((pin, _called(node) == "ADC") for pin in _values(node.args[0], bindings))


def _called(call: ast.Call) -> str:
    return getattr(call.func, "attr", None) or getattr(call.func, "id", "")


def _bindings(nodes: list[ast.AST]) -> Bindings:
    found: Bindings = defaultdict(list)
    for node in nodes:
        match node:
            case ast.Assign([target], value) | ast.For(target, value):
                _bind(target, value, found)
            case ast.comprehension(target, value) | ast.AnnAssign(target, _, ast.expr() as value):
                _bind(target, value, found)
    return found


def _bind(target: ast.expr, value: ast.expr, found: Bindings) -> None:
    match target, value:
        case ast.Name(name), _:
            found[name].append(value)
        case ast.Tuple(targets), ast.Tuple(values) if len(targets) == len(values):
            for pair in zip(targets, values, strict=True):
                _bind(*pair, found)


def _values(start: ast.expr, bindings: Bindings) -> Iterator[int | str]:
    waiting, followed = [start], set()
    while waiting:
        match waiting.pop():
            case ast.Constant(int() | str() as pin):
                yield pin
            case ast.Name(name) if name not in followed:
                followed.add(name)
                waiting += bindings[name]
            case ast.Tuple(parts) | ast.List(parts):
                waiting += parts
            case ast.Call(_, [first, *_]) as call if _called(call) in ("Pin", "const"):
                waiting.append(first)
