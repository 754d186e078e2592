"""`condet pairs`: every pair of nodes, as a table."""

import functools
import sys

from condet._cli import options, saving
from condet._cli.loading import NetworkFlags
from condet._cli.output import count, number, say, table
from condet._cli.scanning import Resume, ScanFlags, run_scan
from condet._cli.tally import Tally, optimal
from condet._network.pairs import named, pairs_scan
from condet._network.scan import Rows
from condet._network.table import name_column
from condet._support.limits import require_memory

# Most of it goes on the text of a row.
_BYTES_PER_SHOWN_ROW = 600


def run(
    file: options.File,
    *,
    reading: NetworkFlags,
    search: ScanFlags,
    json: options.Json = False,
    output: options.TableOutput = None,
    resume: Resume = False,
    plot: options.Plot = None,
) -> None:
    """Compare DET with CEP for every pair of nodes.

    A pair with a bridge gets bounds, marked as such. With --output the table goes to the file, is
    saved as it grows, and only a summary is printed. --plot draws a heat map of DET's gain over
    CEP, or under --lower-only of DET's probability.
    """
    saving.check_paths(file, output=output, plot=plot)
    links = reading.load(file)._links
    links.padding.check()
    scan = pairs_scan(links, None, search.options(), search.lower_only)
    names = name_column(links.graph.names)
    shown = output is None and not json
    if shown or plot is not None:
        require_memory(_BYTES_PER_SHOWN_ROW * scan.n, f"showing {scan.n:,} pairs")
    with run_scan(
        scan,
        search,
        output=output,
        resume=resume,
        identity=lambda: search.identity("pairs", links),
        keep=lambda _: json or shown or plot is not None,
        names=lambda rows: named(names, scan.task(rows)),
    ) as results:
        if plot is not None:
            from condet.plot import pairs

            column = "det_probability" if search.lower_only else "gain"
            saving.write_plot(plot, pairs(results.table(), column))
        if json:
            sys.stdout.writelines(results.json())
            results.tally.warn()
            return
        if shown:
            _show_table(results.table())
            say()
        _show_summary(results.tally)


def _show_table(columns: Rows) -> None:
    short = functools.partial(number, digits=4)
    exact = columns["series_parallel"].tolist()

    def marked(key: str, mark: str, plain: list[bool]) -> list[str]:
        values = zip(columns[key].tolist(), plain, strict=True)
        return [f"{'' if is_plain else mark}{short(value)}" for value, is_plain in values]

    cells = {
        "Source": columns["source"].tolist(),
        "Target": columns["target"].tolist(),
        "G-concurrence": marked("g_concurrence", ">= ", exact),
        "DET": marked("det_probability", ">= ", exact),
    }
    if "cep_probability" in columns:
        ends = (map(short, columns[key]) for key in ("g_concurrence", "g_concurrence_upper"))
        cells["G-concurrence"] = [
            f"{lower} (optimal)" if is_optimal else lower if is_exact else f"{lower} to {upper}"
            for lower, upper, is_optimal, is_exact in zip(
                *ends, optimal(columns), exact, strict=True
            )
        ]
        cells["CEP"] = marked("cep_probability", "about ", columns["cep_exact"].tolist())
        say("DET and CEP are each the probability of a maximally entangled pair.")
    else:
        say("DET is the probability of a maximally entangled pair.")
    say()
    table(list(cells), zip(*cells.values(), strict=True))


def _show_summary(tally: Tally) -> None:
    n, exact = tally.counts["rows"], tally.counts["exact"]
    say(f"{count(n, 'pair')}: {exact:,} exact, and {n - exact:,} with a bridge and so with bounds.")
    tally.show()
