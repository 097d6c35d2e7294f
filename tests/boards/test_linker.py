"""A flashed library behaves as its source does."""

import ast
import inspect
import string

import pytest

import ustepwatch
from benchmarks.heap import write_flashed_package
from helpers import on_micropython
from stepwatch.boards import linker

BUILT = {
    "Dyadic": "sigma=1, alpha=0.05, history=64, threshold=6",
    "Exact": "sigma=1, arl=1e6",
    "Windowed": "sigma=1, window=40, lifetime=True",
    "FixedLag": "sigma=1, lag=2",
    "Calibrated": "noise=[1], rung_readings=1, learn_readings=48, day_readings=48",
    "Limit": "above=20",
    "SelfCalibrating": "learn=100, arl=1e6, min_step=0, direction='both', missing=(), rate_hz=1",
}
# Every name that a subclass might choose: none of them is the source's.
CHOSEN = [*string.ascii_letters.replace("t", ""), *(f"_{c}" for c in string.ascii_letters + "0123")]
SUBCLASS = """
from ustepwatch import App, restore, save, {name}
def scribble(one):
    for name in {chosen}:
        setattr(one, name, "mine")
class Mine({name}):
    def __init__(self):
        super().__init__({arguments})
        scribble(self)
    def update(self, x):
        scribble(self)
        return super().update(x=x)
class MyApp(App):
    def poll(self):
        scribble(self)
        return super().poll()
readings = [n * n % 11 / 4 + 40 * (n >= 300) for n in range(320)]
first, second = Mine(), Mine()
first.set_time(seconds=5, rate_hz=1 / 1800)
first.update_many(readings=readings[:200], start=0)
restore(detector=second, data=save(detector=first))
print("at", second.update_many(readings, start=200), second.t, second.change, second.skipped)
print(second.shift, second.score(), second.kind, second.before, second.after, second.fault)
print(second.settled, second.scale, second.learning, second.beyond, second.n)
second.reset()
alarms, left = [], iter(readings)
app = MyApp(channels={{"x": lambda: next(left)}}, detectors={{"x": second}}, rate_hz=1000)
app.on_alarm = lambda name, detector: alarms.append((name, detector is second, detector.t))
while not alarms:
    app.poll()
print(alarms)
"""


@pytest.fixture(scope="module")
def flashed_package(tmp_path_factory):
    write_flashed_package(folder := tmp_path_factory.mktemp("linked"))
    return f"sys.path[0] = {str(folder)!r}\n"


@pytest.mark.parametrize("name", BUILT)
def test_a_subclass_and_every_keyword_work_as_in_the_source(micropython, flashed_package, name):
    program = SUBCLASS.format(name=name, arguments=BUILT[name], chosen=CHOSEN)
    outputs = (on_micropython(micropython, first + program) for first in ("", flashed_package))
    source, flashed = ([line for line in out.split("\n") if "#SW" not in line] for out in outputs)
    assert flashed == source and source[0].startswith("at 30")


def test_every_public_member_and_parameter_keeps_its_name():
    linked = [ast.parse(source) for source in linker.linked_sources({}).values()]
    tops = {node.name: node for tree in linked for node in tree.body if hasattr(node, "name")}
    checked = 0
    for public in (getattr(ustepwatch, name) for name in ustepwatch._MODULES):
        methods = inspect.getmembers(public, inspect.isroutine) if inspect.isclass(public) else []
        offered = [one for name, one in methods if name[0] != "_" or name == "__init__"]
        for function in offered or [public]:
            *owner, name = function.__qualname__.split(".")
            members = {getattr(n, "name", ""): n for n in tops[owner[0]].body} if owner else tops
            linked_as = members[name].args
            kept = [one.arg for one in linked_as.args + linked_as.kwonlyargs]
            source = inspect.getfullargspec(function)
            assert kept == source.args + source.kwonlyargs, function
            checked += 1
    assert checked > 70


@pytest.mark.parametrize("group", linker.joined_groups())
def test_joined_modules_do_not_define_a_name_twice(group):
    joinable = [n for n, path in linker.module_paths().items() if path.parent.name == "stages"]
    also = ["_flashed_app", "_traces", "_saver", "_limit", "_self_calibrating", *joinable]
    names = []
    for node in ast.parse(linker.linked_sources(linker.joined_groups(also))[group]).body:
        if isinstance(node, ast.Assign):
            names += [target.id for target in node.targets]
        elif isinstance(node, ast.ClassDef | ast.FunctionDef):
            names.append(node.name)
    assert len(names) == len(set(names)) > 3


def test_no_module_is_in_two_groups():
    members = [name for group in linker.joined_groups().values() for name in group]
    assert len(members) == len(set(members))
