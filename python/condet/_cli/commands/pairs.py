"""`condet pairs`: every pair of nodes, as a table."""

import contextlib
import functools
from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import asdict
from typing import Annotated

import numpy as np
import typer

from condet._cli import options, saving
from condet._cli.loading import NetworkFlags
from condet._cli.output import count, note, number, print_json, say, table
from condet._links.comparison import accuracy_floor, beats, comparable
from condet._support.errors import CondetError
from condet._support.extras import require

_SHOWN = (
    "source",
    "target",
    "series_parallel",
    "g_concurrence",
    "g_concurrence_upper",
    "det_probability",
    "cep_probability",
    "cep_exact",
)

_Scheduler = Annotated[
    str | None,
    typer.Option(
        "--scheduler",
        metavar="ADDRESS",
        help="Run on the Dask cluster whose scheduler is at tcp://HOST:PORT.",
    ),
]


def run(
    file: options.File,
    *,
    reading: NetworkFlags,
    search: options.SearchFlags,
    scheduler: _Scheduler = None,
    json: options.Json = False,
    output: options.TableOutput = None,
    plot: options.Plot = None,
) -> None:
    """Compare DET with CEP for every pair of nodes.

    A pair with a bridge gets bounds, marked as such. With --output the table goes to the file
    and only a summary is printed. --plot draws a heat map of DET's gain over CEP.
    """
    saving.check_paths(file, output=output, plot=plot)
    network = reading.load(file)
    with _cluster(scheduler) as executor:
        columns = network.all_pairs(executor=executor, **asdict(search))
    if output is not None:
        saving.write_result(output, lambda: columns, lambda: columns)
    if plot is not None:
        from condet.plot import pairs

        saving.write_plot(plot, pairs(columns))
    if json:
        print_json(columns)
        return
    if output is None:
        _show_table(columns)
        say()
    _show_summary(columns, network.d)


@contextlib.contextmanager
def _cluster(address: str | None) -> Iterator[Executor | None]:
    if address is None:
        yield None
        return
    require("distributed", "dask")
    from distributed import Client

    try:
        if not address.strip():
            raise ValueError("the address is empty")
        client = Client(address, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError) as error:
        raise CondetError(
            f"--scheduler {address!r} does not reach a Dask scheduler ({error}). "
            "Check that one is running, and give its address as tcp://HOST:PORT."
        ) from None
    with client:
        if not client.nthreads():  # type: ignore[no-untyped-call]
            note(f"waiting for the first worker to join {address}")
        yield client.get_executor()  # type: ignore[no-untyped-call]


def _show_table(columns: saving.Columns) -> None:
    short = functools.partial(number, digits=4)
    rows = (
        (
            source,
            target,
            short(lower) if exact else f"{short(lower)} to {short(upper)}",
            f"{'' if exact else '>= '}{short(det)}",
            f"{'' if cep_exact else 'about '}{short(cep)}",
        )
        for source, target, exact, lower, upper, det, cep, cep_exact in zip(
            *(columns[name].tolist() for name in _SHOWN), strict=True
        )
    )
    say("DET and CEP are each the probability of a maximally entangled pair.")
    say()
    table(("Source", "Target", "G-concurrence", "DET", "CEP"), rows)


def _show_summary(columns: saving.Columns, d: int) -> None:
    n, exact = len(columns["source"]), np.count_nonzero(columns["series_parallel"])
    say(f"{count(n, 'pair')}: {exact:,} exact, and {n - exact:,} with a bridge and so with bounds.")

    det, cep, cep_exact = (columns[k] for k in ("det_probability", "cep_probability", "cep_exact"))
    known = cep_exact & comparable(det, cep, d)
    wins, losses = (np.count_nonzero(known & beats(a, b)) for a, b in ((det, cep), (cep, det)))
    say(
        f"DET beats CEP on {wins:,} and ties on {known.sum() - wins - losses:,}. "
        f"CEP beats the achievable DET figure on {losses:,}."
    )
    if estimates := int((~cep_exact).sum()):
        say(f"Not compared: {count(estimates, 'pair')} whose CEP is a Monte Carlo estimate.")
    if tiny := int((cep_exact & ~known).sum()):
        say(f"Not compared: {count(tiny, 'pair')} with no path, or below {accuracy_floor(d):g}.")
