"""`condet pairs`: every pair of nodes, as a table."""

import contextlib
from collections.abc import Iterator
from concurrent.futures import Executor
from typing import Annotated

import numpy as np
import typer

from condet._cli import options, saving
from condet._cli.output import count, number, print_json, say, table
from condet._cli.report import beats
from condet._errors import CondetError
from condet._extras import require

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
    concurrence: options.Concurrence = None,
    probability: options.Probability = None,
    schmidt: options.Schmidt = None,
    loss: options.Loss = None,
    dimension: options.Dimension = None,
    weight: options.Weight = None,
    encoding: options.Encoding = None,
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
    network = options.load_network(
        file,
        concurrence=concurrence,
        probability=probability,
        schmidt=schmidt,
        loss=loss,
        dimension=dimension,
        weight=weight,
        encoding=encoding,
    )
    with _cluster(scheduler) as executor:
        columns = network.all_pairs(executor=executor)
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
    _show_summary(columns)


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
        yield client.get_executor()  # type: ignore[no-untyped-call]


def _show_table(columns: saving.Columns) -> None:
    rows = (
        (
            source,
            target,
            "exact" if exact else "bounds",
            number(lower) if exact else f"{number(lower)} to {number(upper)}",
            f"{'' if exact else '>= '}{number(det)}",
            f"{'' if cep_exact else 'about '}{number(cep)}",
        )
        for source, target, exact, lower, upper, det, cep, cep_exact in zip(
            *(columns[name].tolist() for name in _SHOWN), strict=True
        )
    )
    header = ("Source", "Target", "Result", "G-concurrence", "DET probability", "CEP probability")
    table(header, rows)


def _show_summary(columns: saving.Columns) -> None:
    det, cep = columns["det_probability"], columns["cep_probability"]
    n, exact = len(det), np.count_nonzero(columns["series_parallel"])
    det_ahead, cep_ahead = np.count_nonzero(beats(det, cep)), np.count_nonzero(beats(cep, det))
    say(f"{count(n, 'pair')}: {exact:,} exact, and {n - exact:,} with a bridge and so with bounds.")
    say(
        f"DET beats CEP on {det_ahead:,} and ties on {n - det_ahead - cep_ahead:,}. "
        f"CEP beats the achievable DET figure on {cep_ahead:,}."
    )
    if estimates := np.count_nonzero(~columns["cep_exact"]):
        say(f"CEP is a Monte Carlo estimate on {count(estimates, 'pair')}.")
