"""`condet allocate`: where to spend a budget of entanglement."""

from pathlib import Path
from typing import Annotated, Literal

import numpy as np

import condet
from condet._cli.choosing import PairFlags
from condet._cli.loading import LinkFlags
from condet._cli.options import File, flag
from condet._cli.output import Output, number, output_flag, say, table
from condet._support.printable import count
from condet._support.tables import check_path

_MOST_ROWS = 20
_FORMATS = ("csv", "tsv", "txt", "edges", "edgelist", "gml", "graphml", "json")


class NetworkOutput(Output):
    """`Output`, for a command whose --output is a network."""

    output: Path | None = output_flag(
        "Write the new network to a .csv, .tsv, .gml, .graphml or .json file.", "PATH", short="-o"
    )

    def check_output(self, path: Path) -> None:
        """Refuse, before the work, a path that `write_network` would."""
        check_path(path, "--output", for_text=False)
        if path.name.lower().removesuffix(".gz").rpartition(".")[2] not in _FORMATS:
            raise condet.CondetError(
                f"--output {path} names no format. End it in .csv, .tsv, .gml, .graphml or .json."
            )


def run(
    file: File,
    budget: float | None = flag("The bits to spend; by default, what the links hold now.", "BITS"),
    family: Literal["geometric", "qudit"] = flag(
        "The kind of state that a link gets: geometric or qudit.", "KIND", "geometric"
    ),
    goal: Literal["g_concurrence", "det_probability", "cep_probability"] = flag(
        "The figure to raise: g_concurrence, det_probability or cep_probability.",
        "FIGURE",
        "g_concurrence",
    ),
    effort: float = flag("A factor on the starts that are tried, and on each search.", "X", 1.0),
    seed: int = flag("The seed of every random draw.", "N", 0, least=0),
    *,
    which: PairFlags,
    reading: Annotated[LinkFlags, "--noisy", "--fidelity", "--visibility"],
    out: NetworkOutput,
) -> None:
    """Spend a budget of entanglement where it gives the most.

    It takes every pair, unless --random or --pairs says otherwise. With --budget the file needs no
    states. The mean is achievable, and a local optimum. --plot draws each link's share on the map.
    """
    given = reading.arguments()
    if budget is not None and given["state"] is None:
        given["state"] = "maximal"
    network = condet.read_network(file, **given)
    pairs = which.chosen(network)
    found = network.allocate(pairs, budget, family=family, goal=goal, effort=effort, seed=seed)
    if out.output is not None:
        condet.write_network(found.network, out.output)

    bits = np.asarray(condet.entropy(found.network.states))
    members = {"goal": goal, "value": found.value, "start": found.start, "bits": bits}
    caveat = "That mean is achievable, and a local optimum: it is not proved the best."
    if not out.deliver(members, None, lambda: condet.plot.allocation(found), caveat):
        return
    funded = np.argsort(-bits, kind="stable")[: np.count_nonzero(bits)].tolist()
    say(f"Spent {number(bits.sum())} bits on {len(funded):,} of {count(len(bits), 'link')}.")
    mean = f"The mean {goal} of {count(len(found.plans), 'pair')} is {number(found.value)}."
    say(f"{mean} An even split gives {number(found.start)}.", caveat)
    rows = [
        (
            link,
            "{} -- {}".format(*network.links[link]),
            bits[link],
            f"{bits[link] / bits.sum():.1%}",
        )
        for link in funded[:_MOST_ROWS]
    ]
    table(("Link", "Between", "Bits", "Share"), rows)
    if hidden := len(funded) - len(rows):
        say(f"Not shown: {count(hidden, 'link')} with fewer bits.")
