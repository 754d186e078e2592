"""The arguments and flags that commands share."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Annotated, Any

import typer

from condet._network.options import check_options

FILE_HELP = "The network: CSV, TSV, an edge list, GraphML, GML or JSON; gzip is fine."

File = Annotated[Path, typer.Argument(metavar="FILE", help=FILE_HELP, readable=False)]
Source = Annotated[str, typer.Argument(metavar="A", help="The source node (Alice).")]
Target = Annotated[str, typer.Argument(metavar="B", help="The target node (Bob).")]

Json = Annotated[bool, typer.Option("--json", help="Print the result as JSON, and nothing else.")]
TableOutput = Annotated[
    Path | None,
    typer.Option(
        "--output", "-o", metavar="PATH", help="Write the result to a .csv, .tsv or .json file."
    ),
]
Plot = Annotated[
    Path | None,
    typer.Option("--plot", metavar="PATH", help="Draw the result to a .png, .svg or .pdf file."),
]


@dataclass(frozen=True, kw_only=True)
class FlagGroup:
    """Flags that several commands take. A command asks for them with one parameter of this type."""


@dataclass(frozen=True, kw_only=True)
class SearchFlags(FlagGroup):
    """The options of `Network.bounds`."""

    effort: Annotated[
        float, typer.Option("--effort", metavar="X", help="A factor on the work across a bridge.")
    ] = 1.0
    seed: Annotated[
        int, typer.Option("--seed", metavar="N", help="The seed of every random draw.")
    ] = 0
    samples: Annotated[
        int | None,
        typer.Option("--samples", metavar="N", help="The draws for a Monte Carlo estimate of CEP."),
    ] = None

    def __post_init__(self) -> None:
        check_options(self.seed, self.samples, self.effort, "--")


def spread_groups(command: Callable[..., None]) -> Callable[..., None]:
    """`command` as typer needs it: with a parameter for each flag of its groups."""
    groups: dict[str, type[FlagGroup]] = {}
    flat: list[inspect.Parameter] = []
    for name, parameter in inspect.signature(command).parameters.items():
        kind = parameter.annotation
        if isinstance(kind, type) and issubclass(kind, FlagGroup):
            groups[name] = kind
            flat += inspect.signature(kind).parameters.values()
        else:
            flat.append(parameter.replace(kind=parameter.KEYWORD_ONLY))

    @functools.wraps(command)
    def run(**given: Any) -> None:
        for name, kind in groups.items():
            given[name] = kind(**{field.name: given.pop(field.name) for field in fields(kind)})
        command(**given)

    run.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    return run
