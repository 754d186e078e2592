"""`condet sweep`: one pair's figures against link quality."""

import functools
from collections.abc import Hashable
from typing import Any

import numpy as np

import condet
from condet._cli.calling import ScanFlags
from condet._cli.choosing import QualityFlags
from condet._cli.loading import FileFlags, find_node
from condet._cli.options import File, Source, Target
from condet._cli.output import Output, number, say
from condet._cli.rows import TITLES, Row, Rows, figure_cells, is_optimal, show
from condet._support.arrays import FloatArray
from condet._support.errors import warn
from condet._support.printable import count
from condet._support.tables import Columns, Reshaped, file_contents, is_json

# With this effort `bounds` makes no search to speak of, and its cut is the minimum all the same.
_CUT_ONLY = 1e-9


def run(
    file: File,
    source: Source,
    target: Target,
    quality: QualityFlags,
    reading: FileFlags,
    flags: ScanFlags,
    out: Output,
) -> None:
    """Tabulate what A and B share against link quality.

    Every link gets the same state in turn, so the file needs none. A link of conversion
    probability p is (1 - p + p/d, p/d, ...), and one of fidelity F is a Werner link. Across a
    bridge, DET's figures are lower bounds. With --output the table goes to the file, and only a
    summary is printed.
    """
    network, values, states = quality.load(reading, file)
    pair, rows = (find_node(network, source), find_node(network, target)), Rows("point", out)
    pure, d = isinstance(network, condet.Network), states.shape[-1]

    @functools.cache
    def result() -> tuple[Columns, dict[str, Any]]:
        wanted = (key for key in rows.columns if flags.adaptive or not key.startswith("adaptive"))
        columns = {key: rows.columns[key] for key in wanted}
        members: dict[str, Any] = {"source": pair[0], "target": pair[1], "over": quality.over}
        members |= _members(columns, quality.column)
        if out.wants_json and isinstance(network, condet.Network) and not flags.lower_only:
            members["upper"] = _across_the_cut(network, pair, states)
        return columns, members

    def scan(adaptive: bool) -> None:
        more: dict[str, Any] = {"labels": {quality.column: values}, "adaptive": adaptive}
        if (path := out.output) is not None and (is_json(path) or adaptive != flags.adaptive):
            more["output"] = Reshaped(path, lambda: file_contents(path, *result()))
        flags.scan(network.sweep, *pair, states, into=rows, **more)

    # The picture has the adaptive curve, even where the table is not to have its columns.
    for_picture = bool(out.plot) and pure and not (flags.lower_only or flags.adaptive)
    try:
        scan(flags.adaptive or for_picture)
    except condet.CondetError as error:
        # The curve may not fit in memory, or the rows that are to be resumed may lack it.
        if rows.counts or not for_picture:
            raise
        scan(False)
        warn(f"the picture has no adaptive curve. With it, {str(error).partition('. ')[0]}.")
    columns, members = result()
    if not rows.deliver(
        lambda: condet.plot.sweep(network, *pair, values, over=quality.over, table=rows.columns),
        members,
    ):
        return
    kind = f"d = {d}" if pure else "noisy qubit links"
    say(f"{pair[0]} to {pair[1]}, {kind}, with the same state on every link.")
    rows.say_if_achievable()
    if out.output is not None:
        span = f"{number(values[0])} to {number(values[-1])}"
        say(f"{count(len(values), 'point')}, of link {quality.over} {span}.")
        rows.sum_up()
        return

    def cells(row: Row) -> Row:
        texts = figure_cells(
            row, 6, lambda: network.with_states(row["state"]).route(*pair, **flags.of_route)
        )
        if pure and is_optimal(row):
            texts["g_concurrence_upper"] += " (DET is optimal)"
        return texts

    if rows.counts["cep_estimates"] or not np.all(columns.get("adaptive_exact", True)):
        say("A figure marked 'about' is a Monte Carlo estimate, with its 99% interval.")
    titles = {quality.column: f"Link {quality.over}", **TITLES, "converged": "Search"}
    titles["g_concurrence_upper"] = titles.pop("g_concurrence_upper")  # The widest goes last.
    show({**columns, "state": states}, titles, cells)
    say()
    rows.sum_up("stopped", "optimal")


def _members(columns: Columns, label: str) -> dict[str, Any]:
    """The columns, with those that belong together as lists of lists."""
    rest: dict[str, Any] = dict(columns)
    found = {"series_parallel": rest.pop("series_parallel")[0], "link_quality": rest.pop(label)}
    if lambdas := [rest.pop(key) for key in columns if key.startswith("lambda_")]:
        found["schmidt"] = np.column_stack(lambdas)
    if rest.pop("cep_exact", None) is not None:
        rest["cep_interval"] = np.column_stack([rest.pop("cep_low"), rest.pop("cep_high")])
    return found | rest


def _across_the_cut(
    network: condet.Network, pair: tuple[Hashable, Hashable], states: FloatArray
) -> FloatArray:
    """`Bounds.upper` for each state. With all links alike, one cut serves for them all."""
    size = len(network.with_states([0.9, 0.1]).bounds(*pair, samples=1, effort=_CUT_ONLY).cut)
    if size < 2:
        return states if size else condet.qudit(states.shape[1], np.zeros(len(states)))
    return condet.parallel(*[states] * size)
