"""Print the figures of docs/circuits.md: the paper's two links on Manila's stored calibration.

Run `python benches/circuit_figures.py`; it takes a few minutes. Every result is an exact sum over
measurement branches, so none depends on a seed. `--plot PATH` draws the page's picture instead.
"""

import argparse
import math
from functools import cache
from importlib.metadata import version

from scipy.optimize import brentq

import condet
from condet.circuits import manila, parallel_circuit, series_circuit, simulate
from condet.circuits._compile import do_nothing_circuit

LINKS = condet.qubit(theta=[math.pi / 7, math.pi / 6])
SERIES = series_circuit(*LINKS)
HERALDED = parallel_circuit(*LINKS, "heralded")
BASELINE = "Keep the better pair"

# Each row is a circuit, and the layouts to choose among; None leaves the choice to `simulate`.
# Manila is the line 0–1–2–3–4, so the listed layouts are all those that need no routing.
ROWS = {
    "Series": (SERIES, [None]),
    "Series, unrouted": (SERIES, [(0, 1, 2, 3), (1, 2, 3, 4), (3, 2, 1, 0), (4, 3, 2, 1)]),
    "Parallel, nielsen": (parallel_circuit(*LINKS, "nielsen"), [None]),
    "Parallel, fixed": (parallel_circuit(*LINKS, "fixed"), [None]),
    "Parallel, heralded": (HERALDED, [None]),
    "Parallel, heralded, unrouted": (HERALDED, [(1, 0, 3, 4, 2), (3, 4, 1, 0, 2)]),
    BASELINE: (do_nothing_circuit(*LINKS), [None]),
}


@cache
def run(row, idle_noise, scale):
    locc, layouts = ROWS[row]
    backend = manila(noise_scale=scale)
    results = [simulate(locc, backend, idle_noise=idle_noise, layout=each) for each in layouts]
    return max(results, key=lambda result: result.fidelity)


def break_even(row, idle_noise):
    """The noise scale at which a concentration's concurrence falls to the baseline's."""

    def gain(scale):
        return (
            run(row, idle_noise, scale).concurrence - run(BASELINE, idle_noise, scale).concurrence
        )

    return brentq(gain, *((0, 1) if gain(1) < 0 else (1, 2)), xtol=1e-3)


def print_table(header, rows):
    print(f"\n| {' | '.join(header)} |\n{'|---' * len(header)}|")
    for cells in rows:
        print(f"| {' | '.join(cells)} |", flush=True)


def figures(row):
    busy, idle = run(row, False, 1), run(row, True, 1)
    measures = (busy.fidelity, busy.concurrence, idle.fidelity, idle.concurrence)
    return [
        row,
        *(f"{value:.3f}" for value in (*measures, condet.concurrence(busy.target))),
        str(busy.cx_count),
        ",".join(map(str, busy.layout)),
        "yes" if busy.crosses_nodes else "no",
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plot", metavar="PATH", help="draw the heralded circuit's output")
    if path := parser.parse_args().plot:
        condet.plot.density_matrix(run("Parallel, heralded", False, 1)).savefig(path, dpi=100)
        return
    print(", ".join(f"{x} {version(x)}" for x in ("qiskit", "qiskit-aer", "qiskit-ibm-runtime")))
    measures = ["F", "C", "F, idle", "C, idle", "Target's C"]
    print_table(["Circuit", *measures, "CX", "Layout", "Crosses nodes"], map(figures, ROWS))
    print_table(
        ["Circuit", "Gate and readout noise", "With idle noise"],
        (
            [row, *(f"{break_even(row, idle_noise):.2f}" for idle_noise in (False, True))]
            for row in ROWS
            if row.startswith("Parallel")
        ),
    )


if __name__ == "__main__":
    main()
