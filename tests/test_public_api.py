"""The public interface is pinned in public_api.txt. Programs rely on every line of it.

After an addition, run this file as a script, which appends it there. No line is ever changed or
removed. A signature that gains optional parameters at its end gets a second line.
"""

import contextlib
import dataclasses
import importlib
import inspect
import io
import json
import pkgutil
import tempfile
from pathlib import Path

import pytest
import typer

import condet
from condet import _cli

PINNED = Path(__file__).with_name("public_api.txt")
MODULES = ["condet"] + [
    module.name
    for module in pkgutil.iter_modules(condet.__path__, "condet.")
    if not module.name.startswith("condet._")
]
# Users get the other classes as results, and do not construct them.
CONSTRUCTED = {"condet.Network", "condet.noisy.Network"}

LINKS = "source,target,concurrence\nA,C,.6\nA,D,.6\nC,D,.6\nC,B,.6\nD,B,.6\nB,E,.6\nE,F,.6\n"
JSON_COMMANDS = [
    "demo",
    "solve FILE B F --steps",
    "solve FILE A B --steps",
    "solve FILE A B --visibility 0.99 --distill --steps",
    "solve FILE A B --star-mesh",
    "pairs FILE",
    "rank FILE A B",
    "allocate FILE --random 2",
    "info FILE",
    "sample FILE A B --distribution haar -n 20",
    "sweep FILE A B --points 2",
    "curve FILE --points 2 --adaptive",
    "curve FILE --points 2 --over fidelity",
    "pairs FILE --fidelity 0.9",
    "rank FILE A B --fidelity 0.9",
    "sweep FILE A B --points 2 --over fidelity",
    "tradeoff FILE A B --fidelity 0.9",
    "threshold flower 2 2",
    "threshold bethe 3 -d 2-3",
    "circuit series",
    "circuit parallel --method heralded",
    "circuit FILE B F",
    "reproduce",
]


def public_objects():
    """Each public function, class and member of a class, under its full name."""
    for module in map(importlib.import_module, MODULES):
        for name in sorted(module.__all__):
            thing, full_name = getattr(module, name), f"{module.__name__}.{name}"
            yield full_name, thing
            if inspect.isclass(thing):
                ours = [base for base in thing.__mro__ if base.__module__.startswith("condet")]
                members = {member for base in ours for member in vars(base)} - set(fields(thing))
                for member in sorted(member for member in members if not member.startswith("_")):
                    yield f"{full_name}.{member}", getattr(thing, member)


def fields(thing):
    listed = dataclasses.fields(thing) if dataclasses.is_dataclass(thing) else ()
    return [field.name for field in listed if not field.name.startswith("_")]


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    return inspect.Signature([p.replace(annotation=p.empty) for p in parameters])


def has_signature(name, thing):
    return name in CONSTRUCTED or (callable(thing) and not inspect.isclass(thing))


def python_lines():
    for name, thing in public_objects():
        if has_signature(name, thing):
            yield f"{name}{signature(thing)}"
        elif inspect.isclass(thing) and issubclass(thing, Exception):
            yield f"{name} is a {thing.__base__.__name__}"
        else:
            yield name
            yield from (f"{name}.{field}" for field in fields(thing))


def flag_lines():
    for name, command in typer.main.get_command(_cli.build_app()).commands.items():
        arguments = [p for p in command.params if p.param_type_name == "argument"]
        yield " ".join(
            ["condet", name, *(p.name if p.required else f"[{p.name}]" for p in arguments)]
        )
        for option in command.params:
            for flag in [] if option in arguments else option.opts + option.secondary_opts:
                yield f"condet {name} {flag}"


def keys(value, path=""):
    if isinstance(value, dict):
        for key, item in value.items():
            yield f"{path}.{key}"
            yield from keys(item, f"{path}.{key}")
    elif isinstance(value, list) and value:
        yield from keys(value[0], f"{path}[]")


def json_lines():
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "links.csv")
        file.write_text(LINKS)
        for command in JSON_COMMANDS:
            words = [str(file) if word == "FILE" else word for word in command.split()]
            with contextlib.redirect_stdout(io.StringIO()) as printed:
                assert _cli.main([*words, "--json"]) == 0
            for key in keys(json.loads(printed.getvalue())):
                yield f"condet {command} --json: {key}"


def interface():
    return [*python_lines(), *flag_lines(), *json_lines()]


def earlier_signatures():
    """Each signature without some of its last optional parameters: calls that still work."""
    for name, thing in public_objects():
        if has_signature(name, thing):
            parameters = list(signature(thing).parameters.values())
            while parameters and parameters.pop().default is not inspect.Parameter.empty:
                yield f"{name}{inspect.Signature(parameters)}"


def extended(pinned, now):
    """The pinned lines and then the new ones, unless a pinned one no longer holds."""
    lost = sorted(set(pinned) - {*now, *earlier_signatures()})
    assert lost == [], f"these were released, and must keep working: {lost}"
    return list(dict.fromkeys([*pinned, *now]))


def pinned_lines():
    return PINNED.read_text("utf-8").splitlines()


def test_the_interface_is_the_pinned_one():
    pinned = pinned_lines()
    new = extended(pinned, interface())[len(pinned) :]
    assert new == [], "these are new: make them private, or pin them for good"


@pytest.mark.parametrize("line", ["condet.gone()", "condet.Network(links, *, vertices=())"])
def test_regenerating_refuses_a_removal(line):
    with pytest.raises(AssertionError, match="must keep working"):
        extended([line], list(python_lines()))


DOCUMENTED = [(name, thing) for name, thing in public_objects() if name != "condet.__version__"]


@pytest.mark.parametrize(("name", "thing"), DOCUMENTED, ids=[name for name, _ in DOCUMENTED])
def test_every_public_name_has_an_example(name, thing):
    assert ">>> " in (inspect.getdoc(thing) or "")


if __name__ == "__main__":
    lines = extended(pinned_lines(), interface())
    PINNED.write_text("".join(f"{line}\n" for line in lines), "utf-8")
