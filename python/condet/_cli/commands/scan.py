"""`condet scan`: the same two nodes in each of many networks."""

from pathlib import Path
from typing import Annotated

import typer

import condet
from condet._cli.calling import ScanFlags
from condet._cli.loading import LinkFlags
from condet._cli.output import Output
from condet._cli.rows import Rows, show_pairs

_FILE_HELP = "One graph6 or sparse6 line for each network; - for standard input."
# The flags that read attributes, of which graph6 has none, and those of noisy links.
_OF_OTHER_FILES = (
    *("--encoding", "--opposite", "--keep", "--length", "--weight", "--default-length"),
    *("--loss", "--measured-loss", "--noisy", "--fidelity", "--visibility"),
)


def run(
    file: Annotated[Path, typer.Argument(metavar="FILE", help=_FILE_HELP, readable=False)],
    source: Annotated[int, typer.Argument(metavar="A", help="The source node, counted from 0.")],
    target: Annotated[int, typer.Argument(metavar="B", help="The target node.")],
    links: Annotated[LinkFlags, *_OF_OTHER_FILES],
    flags: Annotated[ScanFlags, "--searches", "--distill", "--min-probability"],
    out: Annotated[Output, "--plot"],
) -> None:
    """Compare DET with CEP in every network of a file.

    Every link gets the same state. For all connected graphs of 8 nodes, run nauty's
    'geng -c 8 | condet scan - 0 1 --concurrence 0.6'. With --output the table goes to the file, is
    saved as it grows, and only a summary is printed.
    """
    if (state := links.state()) is None:
        raise condet.CondetError(
            "graph6 has no link states. Give --concurrence, --probability, --ratio or --schmidt."
        )
    rows = Rows("network", out, lambda _: out.json or not out.output)
    flags.scan(condet.scan_networks, file, source, target, state, into=rows)
    if rows.deliver():
        if out.output is None:
            show_pairs(dict(rows.columns), {"network": "Network", "n_links": "Links"})
        rows.say_how_many_are_exact()
        rows.sum_up()
