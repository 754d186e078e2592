"""Draws cost against d and against network size: `python benches/cost_plot.py OUTPUT.png`."""

import sys
import timeit
from functools import partial

import baselines
from matplotlib.figure import Figure
from workloads import random_arrays, random_states, solve_arrays

import condet

DIMENSIONS = [2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64]
SIZES = [100, 1000, 10_000, 100_000, 1_000_000]
OURS = {"color": "#0072B2", "marker": "o"}
THEIRS = {"color": "#D55E00", "marker": "s", "linestyle": "--"}


def nanoseconds(function, count):
    """The least of at least six calls, and of a second's worth, so that short ones warm up."""
    times = []
    while len(times) < 6 or sum(times) < 1:
        times.append(timeit.timeit(function, number=1))
    return min(times) / count * 1e9


def draw_rule(ax, rule):
    ours, theirs = [], []
    for d in DIMENSIONS:
        n = max(2**20 // d**3, 256) if rule == "series" else 16_384
        x, y = random_states((2, n), d)
        ours.append(nanoseconds(partial(getattr(condet, rule), x, y, threads=1), n))
        rivals = baselines.contenders(rule, d).values()
        theirs.append(min(nanoseconds(partial(rival, x, y), n) for rival in rivals))
    ax.loglog(DIMENSIONS, ours, label="condet", **OURS)
    ax.loglog(DIMENSIONS, theirs, label="best NumPy", **THEIRS)
    ax.set(title=f"The {rule} rule", xlabel="d", ylabel="nanoseconds a pair")
    ax.set_xticks([2, 4, 8, 16, 32, 64], labels=[2, 4, 8, 16, 32, 64])
    ax.tick_params(axis="x", which="minor", bottom=False, labelbottom=False)


def draw_networks(ax):
    for label, solve, style in [
        ("condet", solve_arrays, OURS),
        ("Python dicts", baselines.reduce_with_dicts, THEIRS),
    ]:
        costs = [nanoseconds(partial(solve, *random_arrays(n)), n) for n in SIZES]
        ax.loglog(SIZES, costs, label=label, **style)
    ax.set(title="From arrays to a result, qubits", xlabel="links", ylabel="nanoseconds a link")


def main(path):
    figure = Figure(figsize=(11, 3.4), layout="constrained")
    axes = figure.subplots(1, 3)
    draw_rule(axes[0], "series")
    draw_rule(axes[1], "parallel")
    draw_networks(axes[2])
    for ax in axes:
        ax.grid(alpha=0.3)
        ax.legend()
    figure.savefig(path, dpi=110)


if __name__ == "__main__":
    main(*sys.argv[1:])
