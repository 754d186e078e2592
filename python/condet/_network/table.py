"""The table of results: its columns are declared here and nowhere else."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from condet._links.measures import conversion_probability, g_concurrence
from condet._network.bounds import Bounds
from condet._network.scan import Rows

Table = dict[str, NDArray[Any]]


def columns(rows: Rows) -> Table:
    """The columns that every table of results has.

    Rust's rows hold `series_parallel`, `converged` and the state `lower`. Unless only that was
    asked for, they hold the ceilings too, and `cep_probability` with `cep_interval`.
    """
    lower, whole = rows["lower"], "cep_probability" in rows
    table = {
        "series_parallel": rows["series_parallel"],
        **{f"lambda_{k}": column.copy() for k, column in enumerate(lower.T, 1)},
        "g_concurrence": np.asarray(g_concurrence(lower)),
    }
    if whole:
        table["g_concurrence_upper"] = rows["g_concurrence_upper"]
    table["det_probability"] = np.asarray(conversion_probability(lower))
    if whole:
        table["cep_probability"] = rows["cep_probability"]
        table["cep_exact"] = rows["cep_interval"][:, 0] == rows["cep_interval"][:, 1]
    return table


def name_column(names: Sequence[Hashable]) -> NDArray[Any]:
    """The names as they are, in an array of integers if they all fit one."""
    fit = all(type(name) is int and -(2**63) <= name < 2**63 for name in names)
    return np.fromiter(names, np.int64 if fit else object, len(names))


def table_of(bounds: Bounds) -> Table:
    """The row that `all_pairs` has for the pair of `bounds`."""
    plan = bounds.lower.plan
    names = (
        "series_parallel",
        "g_concurrence_upper",
        "cep_probability",
        "cep_interval",
    )
    rows = {name: np.array([getattr(bounds, name)]) for name in names}
    ends = {"source": name_column([plan.source]), "target": name_column([plan.target])}
    return ends | columns(rows | {"lower": bounds.lower.schmidt[None]})
