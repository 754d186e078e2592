"""`condet sweep`: DET and CEP against link quality."""

import dataclasses
from typing import Annotated

import numpy as np
import typer

import condet
from condet._cli import options, saving
from condet._cli.loading import FileFlags, find_node
from condet._cli.output import number, print_json, say, table
from condet._network.quality_sweep import Quality, Sweep, sweep_pair
from condet._support.errors import CondetError
from condet._support.limits import check_count, check_dimension, require_memory

# Most of it goes on the text of a row.
_BYTES_PER_NUMBER = 200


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
    search: options.SearchFlags,
    json: options.Json = False,
    output: options.TableOutput = None,
    plot: options.Plot = None,
) -> None:
    """Tabulate DET and CEP between A and B against link quality.

    Every link gets the same state in turn, so the file needs none. A link of conversion
    probability p is (1 - p + p/d, p/d, ...). Across a bridge, DET's figures are lower bounds.
    """
    saving.check_paths(file, output=output, plot=plot)
    for flag, value in (("--start", start), ("--stop", stop)):
        if not 0 <= value <= 1:
            raise CondetError(f"{flag} is {value}. Give a {over} between 0 and 1.")
    check_count(points, "--points")
    network, listed = reading.load_topology(file)
    d = check_dimension(listed if dimension is None else dimension)
    require_memory(_BYTES_PER_NUMBER * points * (d + 6), f"a sweep of {points:,} points")
    # Rounded so that a step of 0.05 gives 0.15, and not 0.15000000000000002.
    values = [float(f"{value:.15g}") for value in np.linspace(start, stop, points)]
    pair = find_node(network, source), find_node(network, target)
    result = sweep_pair(network, *pair, values, over, d, **dataclasses.asdict(search))

    if output is not None:
        saving.write_result(output, lambda: _columns(result), lambda: dataclasses.asdict(result))
    if plot is not None:
        from condet.plot._sweep import draw_sweep

        saving.write_plot(plot, draw_sweep(result, None))
    if json:
        print_json(dataclasses.asdict(result))
    else:
        _show(result)


def _columns(result: Sweep) -> saving.Columns:
    """The columns of `all_pairs`, with the links' quality in the place of the pair."""
    return {
        f"link_{result.over}": result.link_quality,
        "series_parallel": np.full(len(result.schmidt), result.series_parallel),
        **{f"lambda_{i}": column for i, column in enumerate(result.schmidt.T, 1)},
        "g_concurrence": result.g_concurrence,
        "g_concurrence_upper": np.asarray(condet.g_concurrence(result.upper)),
        "det_probability": result.det_probability,
        "cep_probability": result.cep_probability,
        "cep_exact": result.cep_exact,
    }


def _show(result: Sweep) -> None:
    d = result.schmidt.shape[1]
    say(f"{result.source} to {result.target}, d = {d}, with the same state on every link.")
    if not result.series_parallel:
        say("A bridge lies between them, so DET's figures are achievable lower bounds.")
    if not result.cep_exact.all():
        say("A CEP figure marked 'about' is a Monte Carlo estimate.")
    say()
    cep = [
        f"{'' if exact else 'about '}{number(value)}"
        for value, exact in zip(result.cep_probability, result.cep_exact, strict=True)
    ]
    table(
        (f"Link {result.over}", "G-concurrence", "DET probability", "CEP probability"),
        zip(result.link_quality, result.g_concurrence, result.det_probability, cep, strict=True),
    )
