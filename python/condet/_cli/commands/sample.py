"""`condet sample`: DET and CEP over networks whose links are drawn at random."""

import hashlib
import math
import sys
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
import typer

from condet import distributions
from condet._cli import options, saving
from condet._cli.loading import FileFlags, find_node
from condet._cli.output import count, number, print_json, say, table
from condet._cli.scanning import Results, Resume, ScanFlags, run_scan
from condet._network.pair_scans import sample_scan
from condet._support.arrays import FloatArray
from condet._support.errors import CondetError
from condet._support.limits import check_count, require_memory

_Family = Literal["haar", "dirichlet", "uniform"]

_FIGURES = {
    "g_concurrence": "G-concurrence",
    "g_concurrence_upper": "Ceiling on it",
    "det_probability": "DET probability",
    "cep_probability": "CEP probability",
}
_QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)


def run(
    file: options.File,
    source: options.Source,
    target: options.Target,
    family: Annotated[
        _Family,
        typer.Option(
            "--distribution", metavar="NAME", help="haar, dirichlet, or uniform (in concurrence)."
        ),
    ] = "haar",
    dimension: Annotated[
        int | None,
        typer.Option(
            "--dimension", "-d", metavar="D", help="The links' d; by default the file's, or 2."
        ),
    ] = None,
    n: Annotated[
        int, typer.Option("--draws", "-n", metavar="N", help="The number of networks to draw.")
    ] = 1000,
    alpha: Annotated[
        str | None,
        typer.Option(
            "--alpha", metavar="LIST", help="dirichlet's parameter, or d of them; by default 1."
        ),
    ] = None,
    low: Annotated[
        float | None,
        typer.Option("--low", metavar="C", help="uniform's least concurrence; by default 0."),
    ] = None,
    high: Annotated[
        float | None,
        typer.Option("--high", metavar="C", help="uniform's greatest concurrence; by default 1."),
    ] = None,
    *,
    reading: FileFlags,
    search: ScanFlags,
    json: options.Json = False,
    output: options.TableOutput = None,
    resume: Resume = False,
    plot: options.Plot = None,
) -> None:
    """Draw every link's state at random, and sum up DET and CEP between A and B.

    It prints means with standard errors, and quantiles. The file needs no states. Across a bridge,
    DET's figures are lower bounds. --output saves a row for each draw as it goes. --json prints
    those rows, or with --output the summary. --plot draws the distributions of DET and CEP.
    """
    saving.check_paths(file, output=output, plot=plot)
    check_count(n, "-n")
    require_memory(8 * n, f"the quantiles of {n:,} draws")
    network, listed = reading.load_topology(file)
    distribution = _distribution(family, dimension, listed, alpha, low, high)
    pair, links = (find_node(network, source), find_node(network, target)), network._links
    scan = sample_scan(
        links.graph, *pair, distribution, n, search.seed, search.options(), search.lower_only
    )
    ends = [links.graph.names[end] for end in links.graph.terminals(*pair)]
    run = {"source": ends[0], "target": ends[1], "distribution": repr(distribution)}
    whole = json and output is None

    def identity() -> dict[str, object]:
        own = {f"the {key}": str(value) for key, value in run.items()}
        return search.identity("sample", links, _digest(file)) | own | {"-n": n}

    with run_scan(
        scan,
        search,
        output=output,
        resume=resume,
        identity=identity,
        keep=lambda key: whole or key in _FIGURES,
    ) as results:
        if plot is not None:
            _draw(plot, results, ends[0], ends[1], repr(distribution))
        if whole:
            sys.stdout.writelines(results.json())
            results.tally.warn()
            return
        summary = {key: _statistics(results.kept[key]) for key in _FIGURES if key in results.kept}
        if json:
            print_json(run | {"seed": search.seed, "counts": results.tally.counts} | summary)
        else:
            drawn = f"{count(n, 'draw')} of {distribution!r} on every link"
            say(f"{ends[0]} to {ends[1]}: {drawn}, with seed {search.seed}.")
            _show(results, summary)


def _distribution(
    family: _Family,
    dimension: int | None,
    listed: int,
    alpha: str | None,
    low: float | None,
    high: float | None,
) -> distributions.Distribution:
    owners = (
        ("--alpha", alpha, "dirichlet"),
        ("--low", low, "uniform"),
        ("--high", high, "uniform"),
    )
    for flag, value, owner in owners:
        if value is not None and family != owner:
            raise CondetError(f"{flag} goes with --distribution {owner}. Give that, or drop it.")
    if family == "uniform":
        if dimension not in (None, 2):
            raise CondetError(
                f"--distribution uniform draws qubits, and -d is {dimension}. Drop -d, or choose "
                "haar or dirichlet."
            )
        return distributions.uniform_concurrence(low or 0.0, 1.0 if high is None else high)
    if family == "haar":
        return distributions.haar(listed if dimension is None else dimension)
    try:
        values = [float(word) for word in ("1" if alpha is None else alpha).split(",")]
    except ValueError:
        raise CondetError(
            f"--alpha {alpha!r} is not a number. Give one, or d with commas, as in 1,2,4."
        ) from None
    d = listed if dimension is None else dimension
    return distributions.dirichlet(d, values if len(values) > 1 else values[0])


def _digest(file: Path) -> bytes:
    """A file whose states have changed is another network, though `sample` does not read them."""
    if not file.is_file():
        return b""
    with file.open("rb") as content:
        return hashlib.file_digest(content, "sha256").digest()


def _statistics(values: FloatArray) -> dict[str, Any]:
    """It works in place, since `values` may be most of the memory that the command takes."""
    n, scale = len(values), float(values.max()) or 1.0
    quantiles = np.quantile(values, _QUANTILES, overwrite_input=True)
    values /= scale  # The square of a tiny figure would underflow.
    mean = float(values.mean())
    values -= mean
    variance = np.square(values, out=values).sum() / (n - 1) if n > 1 else math.nan
    return {
        "mean": scale * mean,
        "standard_error": scale * math.sqrt(variance / n),
        "quantiles": dict(zip(_QUANTILES, quantiles.tolist(), strict=True)),
    }


def _draw(path: Path, results: Results, source: object, target: object, drawn: str) -> None:
    from condet.plot._sample import draw_sample

    counts = results.tally.counts
    kinds = {"det_exact": counts["exact"] > 0, "cep_exact": not counts["cep_estimates"]}
    saving.write_plot(path, draw_sample(results.kept, source, target, drawn, **kinds))


def _show(results: Results, summary: dict[str, dict[str, Any]]) -> None:
    if not results.tally.counts["exact"]:
        say("A bridge lies between them, so DET's figures are achievable lower bounds.")
    say()
    table(
        ("", "Mean", "Standard error", *(f"{share:.0%}" for share in _QUANTILES)),
        (
            (
                _FIGURES[key],
                figures["mean"],
                "unknown" if results.done == 1 else number(figures["standard_error"], 3),
                *(number(value, 4) for value in figures["quantiles"].values()),
            )
            for key, figures in summary.items()
        ),
    )
    say()
    results.tally.show()
