"""`condet solve`: the state that one pair of nodes can share."""

from dataclasses import asdict
from typing import Annotated

import typer

from condet._cli import options, report, saving
from condet._cli.loading import NetworkFlags, find_node
from condet._cli.output import note, print_json
from condet._network.bounds import Bounds
from condet._network.outcome import answer
from condet._network.table import table_of


def run(
    file: options.File,
    source: options.Source,
    target: options.Target,
    steps: Annotated[
        bool, typer.Option("--steps", help="Show each step; with --plot, draw them.")
    ] = False,
    *,
    reading: NetworkFlags,
    search: options.SearchFlags,
    json: options.Json = False,
    output: options.TableOutput = None,
    plot: options.Plot = None,
) -> None:
    """Find the state that DET gives nodes A and B, beside CEP.

    The result is exact if the network between them is series-parallel. Across a Wheatstone
    bridge it is a pair of bounds, labelled as such. A CSV file looks like this:

    \b
        source,target,lambda_1,lambda_2
        Alice,Relay,0.9,0.1
        Relay,Bob,0.8,0.2

    One column named concurrence, probability or theta can stand for the lambdas. For a file with
    no states, give --concurrence, --probability, --schmidt or --loss.
    """  # noqa: D301 (the help formatter needs the backspace character)
    saving.check_paths(file, output=output, plot=plot)
    network = reading.load(file)
    pair = find_node(network, source), find_node(network, target)
    result = answer(network, *pair, **asdict(search))
    if output is not None:
        # An exact result has no ceiling yet, and finding one takes no search.
        found = result if isinstance(result, Bounds) else network.bounds(*pair, **asdict(search))
        saving.write_result(
            output, lambda: table_of(found), lambda: report.members(result, steps=steps)
        )
    if plot is not None:
        from condet.plot._network import draw_network
        from condet.plot._reduction import draw_reduction

        drawn = draw_reduction(network, result) if steps else draw_network(network, result, None)
        saving.write_plot(plot, drawn)
    if json:
        print_json(report.members(result, steps=steps))
    else:
        report.show(network, result, steps=steps and output is None)
        if steps and output is not None and not saving.is_json(output) and plot is None:
            note("the steps are not printed under --output; a .json file holds them")
