"""`condet sweep`: DET and CEP against link quality."""

from collections.abc import Iterable
from typing import Annotated

import numpy as np
import typer

from condet._cli import options, saving
from condet._cli.loading import FileFlags, find_node
from condet._cli.output import count, number, print_json, say, table
from condet._cli.scanning import ScanFlags
from condet._cli.tally import Tally, optimal
from condet._network.quality_sweep import Quality, sweep_pair
from condet._network.table import Table
from condet._support.errors import CondetError
from condet._support.limits import check_count, check_dimension, require_memory

# A table's file is written a block at a time, but other text is made whole.
_BYTES_PER_NUMBER = 40
_BYTES_PER_NUMBER_AS_TEXT = 200


def run(
    file: options.File,
    source: options.Source,
    target: options.Target,
    over: Annotated[
        Quality,
        typer.Option("--over", metavar="QUALITY", help="probability, or concurrence for qubits."),
    ] = "probability",
    start: Annotated[float, typer.Option("--start", metavar="X", help="The first value.")] = 0.0,
    stop: Annotated[float, typer.Option("--stop", metavar="X", help="The last value.")] = 1.0,
    points: Annotated[
        int, typer.Option("--points", metavar="N", help="The number of values, evenly spaced.")
    ] = 21,
    dimension: Annotated[
        int | None,
        typer.Option(
            "--dimension", "-d", metavar="D", help="The links' d; by default the file's, or 2."
        ),
    ] = None,
    *,
    reading: FileFlags,
    search: ScanFlags,
    json: options.Json = False,
    output: options.TableOutput = None,
    plot: options.Plot = None,
) -> None:
    """Tabulate DET and CEP between A and B against link quality.

    Every link gets the same state in turn, so the file needs none. A link of conversion
    probability p is (1 - p + p/d, p/d, ...). Across a bridge, DET's figures are lower bounds.
    With --output the table goes to the file, and only a summary is printed.
    """
    saving.check_paths(file, output=output, plot=plot)
    for flag, value in (("--start", start), ("--stop", stop)):
        if not 0 <= value <= 1:
            raise CondetError(f"{flag} is {value}. Give a {over} between 0 and 1.")
    check_count(points, "--points")
    network, listed = reading.load_topology(file)
    d = check_dimension(listed if dimension is None else dimension)
    as_text = json or output is None or saving.is_json(output)
    size = _BYTES_PER_NUMBER_AS_TEXT if as_text else _BYTES_PER_NUMBER
    require_memory(size * points * (d + 6), f"a sweep of {points:,} points")
    # Rounded so that a step of 0.05 gives 0.15, and not 0.15000000000000002.
    values = [float(f"{value:.15g}") for value in np.linspace(start, stop, points)]
    pair = find_node(network, source), find_node(network, target)
    with search.cluster() as client:
        result = sweep_pair(
            network,
            *pair,
            values,
            over,
            d,
            client,
            **search.options()._asdict(),
            lower_only=search.lower_only,
        )

    columns = {f"link_{over}": result.link_quality, **result.table()}
    members = {key: value for key, value in vars(result).items() if value is not None}
    tally = Tally("point", d)
    tally.add(columns, int(np.count_nonzero(~result.converged)))
    if output is not None:
        saving.write_result(output, lambda: columns, lambda: members)
    if plot is not None:
        from condet.plot._sweep import draw_sweep

        saving.write_plot(plot, draw_sweep(result, None))
    if json:
        print_json(members)
        tally.warn()
        return
    say(f"{result.source} to {result.target}, d = {d}, with the same state on every link.")
    if not result.series_parallel:
        say("A bridge lies between them, so DET's figures are achievable lower bounds.")
    if output is None:
        _show_table(columns, over)
        say()
        tally.show_bounds()
    else:
        say(f"{count(points, 'point')}, of link {over} {number(start)} to {number(values[-1])}.")
        tally.show()


def _show_table(columns: Table, over: Quality) -> None:
    cells: dict[str, Iterable[object]] = {
        f"Link {over}": columns[f"link_{over}"],
        "G-concurrence": columns["g_concurrence"],
        "DET probability": columns["det_probability"],
    }
    if "cep_probability" in columns:
        if not columns["cep_exact"].all():
            say("A CEP figure marked 'about' is a Monte Carlo estimate.")
        cells["CEP probability"] = (
            f"{'' if exact else 'about '}{number(value)}"
            for value, exact in zip(columns["cep_probability"], columns["cep_exact"], strict=True)
        )
        cells["Ceiling on G"] = (
            f"{number(value)}{' (DET is optimal)' if met else ''}"
            for value, met in zip(columns["g_concurrence_upper"], optimal(columns), strict=True)
        )
    say()
    table(list(cells), zip(*cells.values(), strict=True))
