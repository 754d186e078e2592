"""`condet pairs`: many pairs of nodes, as a table."""

import math
from typing import Annotated

import condet
from condet._cli.calling import ScanFlags
from condet._cli.choosing import PairFlags
from condet._cli.loading import LinkFlags
from condet._cli.options import File
from condet._cli.output import Output
from condet._cli.rows import Rows, show_pairs
from condet._support.limits import require_memory

# Most of it goes on the text of a row.
_BYTES_PER_SHOWN_ROW = 600


def run(
    file: File,
    which: PairFlags,
    reading: LinkFlags,
    flags: Annotated[ScanFlags, "--searches"],
    out: Output,
) -> None:
    """Compare DET with CEP for every pair of nodes, or for some.

    A pair with a bridge gets bounds, marked as such. With --output the table goes to the file, is
    saved as it grows, and only a summary is printed. --plot draws a heat map of DET's gain over
    CEP; under --lower-only of DET's probability, and on noisy links of the fidelity.
    """
    network = reading.load(file, flags.noisy)
    pairs, shown = which.chosen(network), out.plot or not (out.output or out.json)
    if pairs is None and shown:
        n = math.comb(len(network.nodes), 2)
        require_memory(_BYTES_PER_SHOWN_ROW * n, f"showing all {n:,} pairs, with no --random,")
    rows = Rows("pair", out, lambda _: shown or out.json)
    flags.scan(network.all_pairs, pairs, into=rows)
    if not rows.deliver(lambda: condet.plot.pairs(dict(rows.columns))):
        return
    if out.output is None:
        labels = {"source": "Source", "target": "Target"}
        show_pairs(
            dict(rows.columns),
            labels,
            lambda row: network.route(row["source"], row["target"], **flags.of_route),
        )
    rows.say_how_many_are_exact()
    rows.sum_up()
