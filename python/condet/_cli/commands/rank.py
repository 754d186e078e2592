"""`condet rank`: which link to improve for one pair of nodes."""

from pathlib import Path
from typing import Annotated

import typer

from condet._cli import options, saving
from condet._cli.loading import NetworkFlags, find_node, parse_state
from condet._cli.output import count, note, print_json, say, table
from condet._network.network import Network
from condet._network.ranking import Candidate, Ranking, rank_links
from condet._support.limits import check_count

_SUMMARY_ROWS = 5
_STOPPED = "The search stopped on its budget, so a larger --effort may find better protocols."


def run(
    file: options.File,
    source: options.Source,
    target: options.Target,
    upgrade: Annotated[
        str | None,
        typer.Option(
            "--upgrade",
            metavar="LIST",
            help="An upgraded link's Schmidt numbers, as in 0.6,0.4; by default the maximal state.",
        ),
    ] = None,
    candidates: Annotated[
        Path | None,
        typer.Option(
            "--candidates", metavar="FILE", help="New links to try, read as the network's file is."
        ),
    ] = None,
    top: Annotated[
        int | None, typer.Option("--top", metavar="N", help="Print only the best N links.")
    ] = None,
    *,
    reading: NetworkFlags,
    search: options.SearchFlags,
    json: options.Json = False,
    output: options.TableOutput = None,
    plot: options.Plot = None,
) -> None:
    """Rank the links by what upgrading each would give nodes A and B.

    Each row has the pair's G-concurrence with that link upgraded, and without it. Across a bridge
    the figures are achievable ones, labelled as such. --plot draws the gains on the map.
    """
    for given in (file, candidates):
        saving.check_paths(given, output=output, plot=plot)
    if top is not None:
        check_count(top, "--top")
    network = reading.load(file)
    pair = find_node(network, source), find_node(network, target)
    state = None if upgrade is None else parse_state(upgrade, "--upgrade")
    new = [] if candidates is None else _new_links(network, reading.load(candidates))
    ranking = rank_links(network._links, *pair, state, new, search.effort)

    members = {**ranking.table, "exact": ranking.exact, "converged": ranking.converged}
    if output is not None:
        saving.write_result(output, lambda: ranking.table, lambda: members)
    if plot is not None:
        from condet.plot._gains import draw_gains

        saving.write_plot(plot, draw_gains(network, ranking.table, *pair, exact=ranking.exact))
    if json:
        print_json(members)
        if not ranking.converged:
            note(_STOPPED)
        return
    say(f"{pair[0]} to {pair[1]}: the G-concurrence with each link upgraded, and without it.")
    _show(ranking, len(network.states), top or (None if output is None else _SUMMARY_ROWS))


def _new_links(network: Network, listed: Network) -> list[Candidate]:
    return [
        (find_node(network, str(u)), find_node(network, str(v)), state)
        for (u, v), state in zip(listed.links, listed.states, strict=True)
    ]


def _show(ranking: Ranking, n_built: int, most: int | None) -> None:
    if not ranking.exact:
        say("There is a bridge, so these are achievable figures, and not exact ones.")
    if not ranking.converged:
        say(_STOPPED)
    columns = (column[:most].tolist() for column in ranking.table.values())
    rows = [
        (
            link if link < n_built else f"{link} (new)",
            f"{u} -- {v}",
            now,
            upgraded,
            f"{upgraded / now - 1:+.2%}" if now else "",
            without,
        )
        for link, u, v, now, upgraded, without in zip(*columns, strict=True)
    ]
    say()
    table(("Link", "Between", "Now", "Upgraded", "Gain", "Without"), rows)
    if hidden := len(ranking.table["link"]) - len(rows):
        say(f"Not shown: {count(hidden, 'link')}.")
