"""The rows of a sweep or a curve share the protocols that their searches find."""

import itertools
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import condet
from condet import noisy
from condet._network import sharing
from condet.generators import crossing, lattice

LINK = [0.9, 0.1]
GRID = lattice(6, 6, LINK)
QUICK = {"effort": 0.02, "lower_only": True}


def alone(network, states, pair=("A", "B"), effort=0.02):
    return [network.with_states(state).route(*pair, effort=effort) for state in states]


def test_better_links_no_longer_give_a_worse_row():
    network, states = crossing("square", 12, LINK), condet.qubit(probability=[0.53, 0.54])
    first, second = (result.det_probability for result in alone(network, states, effort=1))
    assert first > second
    shared = network.sweep("A", "B", states, lower_only=True)["det_probability"]
    assert first <= shared[0] < shared[1]


@pytest.mark.parametrize("rows_tried_on_all", [128, 3])
def test_rows_rise_with_the_links_in_any_order(monkeypatch, rows_tried_on_all):
    monkeypatch.setattr(sharing, "_ROWS_TRIED_ON_ALL", rows_tried_on_all)
    values = np.random.default_rng(0).uniform(0.3, 0.5, 60)
    states, order = condet.qubit(probability=values), values.argsort()
    own = np.array([result.g_concurrence for result in alone(GRID, states)])
    assert (np.diff(own[order]) < 0).any()
    shared = GRID.sweep("A", "B", states, **QUICK)["g_concurrence"]
    assert (shared >= own).all()
    assert (np.diff(shared[order]) > 0).all()


@pytest.mark.parametrize("d", [2, 5])
def test_each_row_has_the_best_of_all_the_protocols(d):
    states = condet.qudit(d, np.linspace(0.2, 0.6, 7))
    results = alone(GRID, states)
    best = np.max([result.plan.sweep(states).g_concurrence for result in results], axis=0)
    table = GRID.sweep("A", "B", states, effort=0.02)
    assert table["g_concurrence"] == pytest.approx(best, rel=1e-12)
    assert (best > [result.g_concurrence * 1.001 for result in results]).any()
    assert (table["g_concurrence"] <= table["g_concurrence_upper"]).all()


def test_a_row_that_has_no_g_to_go_by_keeps_its_own_protocol():
    tailed = condet.Network([(*link, LINK) for link in [*GRID.links, ("B", "Z")]])
    states = [[0.5, 0.3, 0.2], [0.99, 0.01, 0], [0.8, 0.2, 0]]
    with pytest.warns(UserWarning, match="padded"):
        own = [result.schmidt[1] for result in alone(tailed, states, ("A", "Z"))]
    table = tailed.sweep("A", "Z", states, **QUICK)
    assert list(table["g_concurrence"][1:]) == [0, 0]
    assert list(table["lambda_2"]) == own


def test_noisy_rows_share_too():
    network = noisy.Network([(*link, noisy.werner(1)) for link in GRID.links])
    states = noisy.depolarized(condet.qubit(probability=np.linspace(0.5, 0.7, 12)), 0.999)
    own = [result.concurrence for result in alone(network, states)]
    shared = network.sweep("A", "B", states, **QUICK)["concurrence"]
    assert (shared >= own).all()
    assert (shared > own).any()


@pytest.mark.parametrize("searches", [None, 3])
def test_a_curve_is_the_mean_of_its_pairs_sweeps(searches):
    pairs, states = (
        [("A", "B"), ("R3", "R30"), ("R8", "A")],
        condet.qudit(3, np.linspace(0.2, 0.5, 9)),
    )
    sweeps = [GRID.sweep(*pair, states, searches=searches, **QUICK) for pair in pairs]
    curve = GRID.curve(states, pairs, effort=0.02, searches=searches)
    for key in ("g_concurrence", "det_probability", "converged"):
        assert curve[key] == pytest.approx(np.mean([x[key] for x in sweeps], axis=0), rel=1e-12)


STATES = condet.qubit(probability=np.linspace(0.3, 0.5, 40))
SCANS = {
    "sweep": lambda **how: GRID.sweep("A", "B", STATES, effort=0.02, **how),
    "curve": lambda **how: GRID.curve(STATES, 3, effort=0.02, samples=50, **how),
}


@pytest.mark.parametrize("scan", SCANS.values(), ids=SCANS)
def test_threads_and_workers_change_no_bit(scan):
    with ProcessPoolExecutor(2) as pool:
        tables = [
            pd.DataFrame(scan(**how))
            for how in ({"threads": 1}, {"threads": 3}, {"executor": pool})
        ]
    for table in tables[1:]:
        pd.testing.assert_frame_equal(table, tables[0], check_exact=True)


@pytest.mark.parametrize("scan", SCANS.values(), ids=SCANS)
def test_searches_that_are_interrupted_are_not_run_again(scan, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    search, calls, searched = sharing._search, itertools.count(), []

    def counted(*arguments):
        if next(calls) == 3:
            raise KeyboardInterrupt
        found = search(*arguments)
        searched.append(len(found["plan"]))
        return found

    scan(output="unbroken.csv")
    monkeypatch.setattr(sharing, "_search", counted)
    with pytest.raises(KeyboardInterrupt) as stop:
        scan(output="rows.csv", threads=1)
    assert "rows.csv.searches.partial holds the first" in stop.value.__notes__[0]
    assert 0 < sum(searched) < len(STATES)
    scan(output="rows.csv", resume=True)
    assert sum(searched) == len(STATES)
    assert Path("rows.csv").read_bytes() == Path("unbroken.csv").read_bytes()
    assert sorted(path.name for path in Path().iterdir()) == ["rows.csv", "unbroken.csv"]
