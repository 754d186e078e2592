"""The direction of the imports inside the two Rust crates."""

import graphlib
import re
from pathlib import Path

import pytest

RUST = Path(__file__).parents[2] / "rust"
# A module of the core imports only from the tiers before its own.
TIERS = [
    "budget lanes",
    "state cache",
    "measures",
    "rules",
    "plan random",
    "graph link_states",
    "route gradient noisy",
    "search upper_bounds percolation star_mesh",
    "solver",
    "adaptive",
]
TIER = {name: height for height, names in enumerate(TIERS) for name in names.split()}


def read_crate(name):
    """Each module's text, by its path from the crate's root."""
    root = RUST / name / "src"
    paths = {file: file.relative_to(root).with_suffix("").parts for file in root.rglob("*.rs")}
    return {
        path[:-1] if path[-1] in ("mod", "lib") else path: file.read_text("utf-8")
        for file, path in paths.items()
        if "tests" not in path
    }


def named_paths(text):
    """Every path that the code names outside its tests, with `a::{b, c}` written out."""
    text = re.sub(r"//.*", "", re.split(r"#\[cfg\(test\)\]\s*mod \w+ \{", text)[0])

    def expand(group):
        return ", ".join(group[1] + item.strip() for item in group[2].split(","))

    count = 1
    while count:
        text, count = re.subn(r"((?:\w+::)+)\{([^{}]*)\}", expand, text)
    return [path.split("::") for path in re.findall(r"\b(?:crate|super)(?:::\w+)+", text)]


def imports(crate):
    """For each file or folder, those in the same folder that it imports from."""
    graph = {}
    for module, text in crate.items():
        for names in named_paths(text):
            target = module
            for name in names:
                target = {"crate": (), "super": target[:-1]}.get(name, (*target, name))
            while target not in crate:
                target = target[:-1]
            for depth, (own, other) in enumerate(zip(module, target, strict=False), start=1):
                if own != other:
                    graph.setdefault(module[:depth], set()).add(target[:depth])
                    break
    return graph


def upward(graph):
    edges = [(a[0], b[0]) for a, needs in graph.items() if len(a) == 1 for b in needs]
    return sorted((a, b) for a, b in edges if TIER[b] >= TIER[a])


@pytest.mark.parametrize("name", ["core", "bindings"])
def test_no_modules_import_each_other(name):
    graph = imports(read_crate(name))
    assert graph
    graphlib.TopologicalSorter(graph).prepare()


def test_the_core_imports_only_from_lower_tiers():
    assert upward(imports(read_crate("core"))) == []


@pytest.mark.parametrize(
    "text",
    [
        "use crate::solver::Solver;",
        "use crate::{Stop, graph::NONE, solver::{self, Solver}};",
        "use super::super::solver;",
        "fn f() { crate::solver::bounds() }",
    ],
)
def test_an_import_upwards_is_seen_in_any_form(text):
    crate = {(): "", ("graph",): "", ("solver",): "", ("search",): "", ("search", "a"): text}
    assert upward(imports(crate)) == [("search", "solver")]


def test_a_cycle_within_a_folder_is_seen():
    crate = {(): "", ("a",): "", ("a", "b"): "use super::c::C;", ("a", "c"): "use crate::a::b;"}
    with pytest.raises(graphlib.CycleError):
        graphlib.TopologicalSorter(imports(crate)).prepare()
