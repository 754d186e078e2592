"""Means over pairs, random pairs, and scans that reuse a few searches."""

import itertools
import multiprocessing
import pickle
from concurrent.futures import ProcessPoolExecutor

import brute_force
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster
from numpy.testing import assert_allclose, assert_equal
from topologies import build, real, simple_links

import condet
from condet import noisy
from condet._support import progress
from condet.distributions import haar, uniform_concurrence

LINKS = [*simple_links(np.random.default_rng(2), 7, 10), (7, 8)]
NET = build(LINKS, [[0.9, 0.1]] * len(LINKS))
PAIRS = list(itertools.combinations(NET.nodes, 2))
CHANCES = [0.6, 0.2, 0.4]
EXACT = np.array(
    [[brute_force.reliability(LINKS, [p] * len(LINKS), *pair) for pair in PAIRS] for p in CHANCES]
)
UNIFORM = uniform_concurrence(0.6, 0.95)


@pytest.mark.parametrize("d", [2, 3, 5])
def test_a_row_has_the_means_of_its_pairs(d):
    states, pairs = condet.qudit(d, CHANCES), PAIRS[::3]
    table = NET.curve(states, pairs)
    assert_allclose(table["link_probability"], CHANCES)
    for row, state in enumerate(states):
        each = pd.DataFrame(build(LINKS, [state] * len(LINKS)).all_pairs(pairs))
        for key in ("g_concurrence", "det_probability"):
            found = table[key][row], table[f"{key}_error"][row]
            assert_allclose(found, [each[key].mean(), each[key].sem()], rtol=1e-12)
    assert table["converged"].tolist() == [1, 1, 1]
    # The draws' own error is at most that of one pair.
    assert_allclose(
        table["cep_probability"], EXACT[:, ::3].mean(axis=1), atol=4 * 0.5 / 20_000**0.5
    )


@pytest.mark.parametrize(("n_pairs", "samples"), [(1, 200), (12, 8), (12, 2000)])
def test_ceps_errors_are_those_that_repeated_runs_show(n_pairs, samples):
    """One pair has only the draws' error. Several count as a sample of the network's pairs."""
    rng, states, runs = np.random.default_rng(0), condet.qubit(probability=CHANCES), []
    for seed in range(300):
        chosen = [PAIRS[i] for i in rng.integers(len(PAIRS), size=n_pairs) * (n_pairs > 1)]
        runs.append(NET.curve(states, chosen, seed=seed, samples=samples, effort=1e-9, threads=1))
    means, errors = (np.array([r[f"cep_probability{k}"] for r in runs]) for k in ("", "_error"))
    truth = EXACT.mean(axis=1) if n_pairs > 1 else EXACT[:, 0]
    assert (abs(means.mean(axis=0) - truth) < 4 * means.std(axis=0) / 300**0.5).all()
    assert_allclose(np.sqrt((errors**2).mean(axis=0)), means.std(axis=0), rtol=0.15)


def test_no_success_is_not_taken_for_certainty():
    table = NET.curve(condet.qubit(probability=[0, 1e-9, 1]), PAIRS[:2], samples=100)
    assert table["cep_probability"].tolist() == [0, 0, 1]
    assert table["cep_probability_error"].tolist() == [0, 0.01, 0]


def test_a_curve_takes_the_random_pairs_of_all_pairs_or_all_that_there_are():
    state = [[0.9, 0.1]]
    for count, expected in ((7, NET.all_pairs(7, seed=4)), (100, NET.all_pairs())):
        found = NET.curve(state, count, seed=4)["g_concurrence"]
        assert found == pytest.approx([expected["g_concurrence"].mean()])
    with pytest.raises(condet.NetworkError, match="no pairs"):
        NET.curve(state, [])
    assert list(NET.curve(np.empty((0, 2)))) == list(NET.curve(state))


def test_random_pairs_are_distinct_and_evenly_drawn():
    def drawn(count, seed):
        table = NET.all_pairs(count, seed=seed, lower_only=True, effort=1e-9, threads=1)
        return list(zip(table["source"].tolist(), table["target"].tolist(), strict=True))

    assert sorted(drawn(len(PAIRS), 0)) == sorted(PAIRS)
    assert drawn(5, 1) == drawn(5, 1) != drawn(5, 2)
    counts = pd.Series([pair for seed in range(200) for pair in drawn(9, seed)]).value_counts()
    assert len(counts) == len(PAIRS)
    assert counts.between(25, 75).all()


def test_a_few_pairs_of_a_huge_network_need_no_list_of_them_all():
    line = condet.Network.from_arrays(
        np.arange(0, 400_000, 2), np.arange(1, 400_000, 2), [0.9, 0.1]
    )
    assert len(line.all_pairs(3, lower_only=True)["source"]) == 3


def test_a_noisy_curve_has_its_own_columns():
    chain = noisy.Network.from_arrays([0, 1], [1, 2], noisy.werner(1))
    f = np.array([0.8, 0.95])
    table = chain.curve(noisy.werner(f))
    assert_allclose(table["link_fidelity"], f)
    assert_allclose(table["fidelity"], (2 * f + f**2 + (1 - f) ** 2 / 3) / 3)
    assert not any("cep" in key or "upper" in key for key in table)


@pytest.fixture(scope="module")
def backbone():
    network = real("topozoo/Geant2012")
    return network, network.nodes[3], network.nodes[30]


def test_a_reused_row_is_the_best_of_the_first_rows_protocols(backbone):
    (network, *pair), drawn = backbone, []

    def recorded(rng, shape):
        drawn.append(uniform_concurrence(0.1, 0.9)(rng, shape))
        return drawn[-1]

    table = network.sample(*pair, recorded, 40, 1, searches=5, lower_only=True, threads=1)
    states = np.concatenate([drawn[0], max(drawn, key=len)])
    plans = [build(network.links, one, network.nodes).route(*pair).plan for one in states[:5]]
    results = [plan.evaluate(states) for plan in plans]
    assert len(set(np.argmax([result.g_concurrence for result in results], axis=0))) > 1
    assert not table["series_parallel"].any()
    for key in ("g_concurrence", "det_probability"):
        assert_allclose(table[key], np.max([getattr(r, key) for r in results], axis=0), rtol=1e-12)


def test_reuse_keeps_the_upper_bounds_and_cep_and_nearly_all_of_the_mean(backbone):
    network, *pair = backbone
    whole, reused = (network.sample(*pair, UNIFORM, 100, 1, searches=n) for n in (None, 32))
    for key in ("g_concurrence_upper", "cep_probability"):
        assert_allclose(reused[key], whole[key], rtol=1e-12)
    assert reused["g_concurrence"].mean() > 0.99 * whole["g_concurrence"].mean()
    quick = network.sample(*pair, UNIFORM, 100, 1, searches=32, lower_only=True)
    assert_allclose(quick["g_concurrence"], reused["g_concurrence"], rtol=1e-12)


def test_a_reused_protocol_is_run_on_each_rows_own_links():
    """One search, on a row whose best protocol is two paths, serves a row that has a better one."""
    links = [(0, 1), (0, 2), (1, 2), (1, 3), (2, 3)]
    rows = np.array([[0.8, 0.7, 0.05, 0.6, 0.5], [0.9, 0.1, 0.9, 0.1, 0.9]])
    states = condet.qubit(concurrence=rows)

    def first_then_second(rng, shape):
        return np.broadcast_to(states[min(shape[0], 2) - 1], (*shape, 2))

    table = build(links, states[0]).sample(0, 3, first_then_second, 3, 0, searches=1)
    for row, x in enumerate(states[[0, 1, 1]]):
        paths = brute_force.series(x[0], x[3]), brute_force.series(x[1], x[4])
        assert table["lambda_2"][row] == pytest.approx(brute_force.parallel(*paths)[1])
        exact = brute_force.reliability(links, 2 * x[:, 1], 0, 3)
        assert table["cep_probability"][row] == pytest.approx(exact)
    best = brute_force.best_qubit_concurrence(links, rows[1], 0, 3)
    assert 2 * table["g_concurrence"][1] < best <= table["g_concurrence_upper"][1]


@pytest.mark.parametrize("lower_only", [False, True])
def test_the_adaptive_column_of_two_links_is_the_weaker_links_chance(lower_only):
    """No protocol does better across the weaker link, and one Bell measurement does as well."""
    chain = build([(0, 1), (1, 2)], condet.qubit(probability=[0.5, 0.3]))
    how = {"adaptive": True, "lower_only": lower_only}
    swept = chain.sweep(0, 2, condet.qubit(probability=[0.2, 0.7]), **how)
    assert_allclose(swept["adaptive_probability"], [0.2, 0.7])
    assert_allclose(chain.all_pairs(**how)["adaptive_probability"], [0.5, 0.3, 0.3])
    assert ("cep_probability" in swept) != lower_only


def test_the_adaptive_column_is_the_adaptive_protocols():
    states = condet.qubit(probability=[0.1, 0.3])
    networks = [build(LINKS, [state] * len(LINKS)) for state in states]
    expected = np.array([[net.adaptive(*pair).probability for pair in PAIRS] for net in networks])
    for lower_only in (False, True):
        table = networks[1].all_pairs(adaptive=True, lower_only=lower_only)
        assert_equal(table["adaptive_probability"], expected[1])
        assert list(table)[-4:-2] == ["adaptive_probability", "adaptive_exact"]
    for column in (0, len(PAIRS) - 1, table["series_parallel"].argmax()):
        swept = NET.sweep(*PAIRS[column], states, adaptive=True)
        assert_equal(swept["adaptive_probability"], expected[:, column])
    means = NET.curve(states, adaptive=True)
    assert_allclose(means["adaptive_probability"], expected.mean(axis=1))
    reused = NET.sample(*PAIRS[0], UNIFORM, 20, 1, adaptive=True, searches=2)
    assert (reused["adaptive_probability"] >= reused["det_probability"]).all()


def test_searching_for_every_row_loses_nothing(backbone):
    network, *pair = backbone
    states = condet.qudit(3, [0.1, 0.3, 0.5])
    for call in (
        lambda **k: network.sweep(*pair, states, **k),
        lambda **k: network.curve(states, 4, **k),
    ):
        assert (call(searches=9)["g_concurrence"] >= call()["g_concurrence"] * (1 - 1e-12)).all()


def test_reuse_says_whether_its_searches_converged():
    lattice = condet.generators.lattice(5, 5, [0.8, 0.2])
    for effort, converged in ((1e-9, False), (1, True)):
        how = {"searches": 2, "lower_only": True, "effort": effort}
        table = lattice.sample("A", "B", uniform_concurrence(0.3, 0.6), 9, 1, **how)
        assert table["converged"].tolist() == [converged] * 9


def test_workers_and_threads_give_the_same_bits(tmp_path):
    bridge, states = ["AC", "AD", "CD", "CB", "DB"], condet.qubit(probability=np.linspace(0, 1, 9))
    pure = build(bridge, [[0.9, 0.1]] * 5)
    mixed = pickle.loads(
        pickle.dumps(noisy.Network([(u, v, noisy.werner(0.9)) for u, v in bridge]))
    )
    calls = [
        lambda **how: NET.curve(states, 6, **how),
        lambda **how: NET.curve(states, 6, searches=2, **how),
        lambda **how: pure.sample("A", "B", haar(3), 40, 1, searches=4, **how),
        lambda **how: pure.sample("A", "B", haar(2), 70_000, 1, searches=4, lower_only=True, **how),
        lambda **how: pure.sample("A", "B", haar(2), 40, 1, adaptive=True, **how),
        lambda **how: NET.all_pairs(adaptive=True, effort=1e-9, samples=50, **how),
        lambda **how: mixed.all_pairs(distill=True, **how),
        lambda **how: mixed.curve(noisy.werner([0.8, 0.9, 1]), searches=2, **how),
    ]
    local = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": tmp_path}
    local |= {"n_workers": 1, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with (
        ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool,
        LocalCluster(**local) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        for call in calls:
            expected = call(threads=1)
            assert_equal(call(threads=3), expected)
            assert_equal(call(executor=pool), expected)
            assert_equal(call(executor=client), expected)


def test_a_long_scan_names_what_would_shorten_it(monkeypatch, capsys):
    monkeypatch.setattr(progress, "_MEASURING_SECONDS", 0)

    def stop(rows):
        if (said := capsys.readouterr().err) or next(blocks) == 50:
            raise InterruptedError(said)

    lattice, blocks = condet.generators.lattice(150, 150, [0.9, 0.1]), itertools.count()
    with pytest.raises(InterruptedError, match=r"will take about .*--random.*--effort"):
        lattice.all_pairs(lower_only=True, effort=0.001, on_rows=stop)
    with pytest.raises(InterruptedError, match="--searches"):
        NET.sample(
            *PAIRS[NET.all_pairs()["series_parallel"].argmin()], haar(2), 10**9, on_rows=stop
        )
