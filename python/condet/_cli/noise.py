"""`condet solve` on noisy links: its flags, and its result for a reader, as JSON and as a table."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from condet import noisy
from condet._cli import saving
from condet._cli.loading import NetworkFlags
from condet._cli.options import FlagGroup
from condet._cli.output import count, print_json, say, table
from condet._cli.report import _between, _pick
from condet._network.network import Network
from condet._support.errors import CondetError, NotSeriesParallelError
from condet.noisy import Network as NoisyNetwork
from condet.noisy._reading import from_records
from condet.noisy._steps import probability_text

_FIGURES = ("density_matrix", "fidelity", "concurrence", "probability")
_ENTRIES = {"p00": (0, 0), "p01": (1, 1), "p10": (2, 2), "p11": (3, 3), "z": (0, 3)}


@dataclass(frozen=True, kw_only=True)
class NoiseFlags(FlagGroup):
    """Whether the links are noisy, and how."""

    noisy: Annotated[
        bool,
        typer.Option(
            "--noisy", help="Take links as mixed states, by their fidelity or visibility."
        ),
    ] = False
    fidelity: Annotated[
        float | None,
        typer.Option(
            "--fidelity", metavar="F", help="Make every link a Werner link of fidelity F."
        ),
    ] = None
    visibility: Annotated[
        float | None,
        typer.Option("--visibility", metavar="V", help="Depolarize every link to visibility V."),
    ] = None
    distill: Annotated[
        bool, typer.Option("--distill", help="Let noisy links in parallel distil, which can fail.")
    ] = False

    def load(self, reading: NetworkFlags, file: Path) -> Network | NoisyNetwork:
        """The network in `file`: noisy if a flag says so, or if a link has only a mixed state."""
        state, records = reading.state(), reading.records(file)
        if self == NoiseFlags():
            try:
                return reading.network(records)
            except CondetError as error:
                if not getattr(error, "noisy", False):
                    raise
        return from_records(records, state, reading.dimension, self.fidelity, self.visibility)


def solve(
    network: NoisyNetwork,
    pair: tuple[Hashable, Hashable],
    distill: bool,
    effort: float,
    pure_flags: Mapping[str, object],
    *,
    steps: bool,
    json: bool,
    output: Path | None,
) -> None:
    """The rest of `condet solve`, once the network has turned out to be noisy.

    `pure_flags` are the values of the flags that only pure links take.
    """
    for flag, value in pure_flags.items():
        if value:
            raise CondetError(f"{flag} is for pure links, and these are noisy. Leave it out.")
    result = network.route(*pair, distill=distill, effort=effort)
    try:
        topology = network.plan(*pair).topology
    except NotSeriesParallelError:
        topology = None
    exact = topology is not None
    if output is not None:
        saving.write_result(
            output, lambda: _columns(result, exact), lambda: _members(result, exact, steps)
        )
    if json:
        print_json(_members(result, exact, steps))
    else:
        _show(network, result, topology or "not series-parallel", steps and output is None)


def _members(result: noisy.Transmission, series_parallel: bool, steps: bool) -> dict[str, object]:
    path = result.best_path
    found = {
        "noisy": True,
        "series_parallel": series_parallel,
        **_pick(result, *_FIGURES, "verdict"),
        "plan": _pick(result.plan, "source", "target", "links", "topology", "optimality"),
        "best_path": {**_pick(path, "fidelity", "concurrence"), "plan": _pick(path.plan, "links")},
    }
    if steps:
        names = ("rule", "action", "inputs", "kept", "ends", *_FIGURES)
        found["steps"] = [_pick(step, *names) for step in result.steps()]
    return found


def _columns(result: noisy.Transmission, series_parallel: bool) -> saving.Columns:
    row = {
        **_pick(result.plan, "source", "target"),
        "series_parallel": series_parallel,
        **_pick(result, "fidelity", "concurrence", "probability"),
        "best_path_concurrence": result.best_path.concurrence,
        **{name: result.density_matrix[entry] for name, entry in _ENTRIES.items()},
    }
    plain = {k: x.item() if isinstance(x, np.generic) else x for k, x in row.items()}
    return {name: np.fromiter([cell], object) for name, cell in plain.items()}


def _show(network: NoisyNetwork, result: noisy.Transmission, shape: str, steps: bool) -> None:
    plan, path = result.plan, result.best_path
    say(
        f"{plan.source} to {plan.target}: {shape}, noisy qubit links. "
        f"The plan has {len(plan.links):,} of {count(len(network.states), 'link')}."
    )
    if steps and plan.links:
        _show_steps(network, result)
    chance = probability_text(float(result.probability))
    say()
    if result.probability < 1:
        say(f"Final state, reached with probability {chance}, when every distillation succeeds:")
    else:
        say("Final state, reached with certainty:")
    table(None, zip(("00", "01", "10", "11"), *result.density_matrix.T, strict=True))
    say()
    rows = [
        ("This protocol", result.fidelity, result.concurrence, chance),
        ("Best single path found", path.fidelity, path.concurrence, 1),
    ]
    table(("", "Fidelity", "Concurrence", "Probability"), rows)
    say()
    say(result.verdict)
    say(plan.optimality)


def _show_steps(network: NoisyNetwork, result: noisy.Transmission) -> None:
    n_links, used = len(network.states), list(result.plan.links)

    def name(item: int) -> str:
        return f"link {item}" if item < n_links else f"step {item - n_links + 1}"

    states, ends = network.states[used], (_between(network.links[i]) for i in used)
    say()
    table(
        ("Link", "Between", "Fidelity", "Concurrence"),
        zip(
            used, ends, *np.array([noisy.fidelity(states), noisy.concurrence(states)]), strict=True
        ),
    )
    rows = [
        (
            number,
            step.action if step.kept is None else f"kept {name(step.kept)}",
            " + ".join(map(name, step.inputs)),
            _between(step.ends),
            step.fidelity,
            step.concurrence,
            probability_text(step.probability),
        )
        for number, step in enumerate(result.steps(), 1)
    ]
    if rows:
        say()
        table(("Step", "Action", "Of", "Between", "Fidelity", "Concurrence", "Probability"), rows)
