"""Noisy networks have the methods of pure ones, and each row is what `route` gives."""

import inspect
import warnings

import networkx as nx
import noisy_oracle as oracle
import numpy as np
import pytest
from numpy.testing import assert_allclose

import condet
from condet import noisy

SHAPES = {"triangle": ["AR", "RB", "BA", "BX"], "bridge": ["AC", "AD", "CD", "CB", "DB"]}
FIGURES = ("fidelity", "concurrence", "probability")
OPTIONS = [
    {},
    {"swap": "det"},
    {"swap": "bell"},
    {"distill": True},
    {"distill": True, "min_probability": 0.8},
]


def build(links, states):
    return noisy.Network([(u, v, rho) for (u, v), rho in zip(links, states, strict=True)])


def laboratory(rng, shape):
    pure = condet.qubit(concurrence=rng.uniform(0.6, 1, shape))
    return noisy.depolarized(pure, rng.uniform(0.85, 1, shape))


def assert_rows(table, results):
    for key in FIGURES:
        assert_allclose(table[key], [getattr(result, key) for result in results], rtol=1e-12)


@pytest.mark.parametrize("how", OPTIONS, ids=str)
@pytest.mark.parametrize("links", SHAPES.values(), ids=SHAPES)
def test_every_row_is_a_route(links, how):
    drawn, rng = [], np.random.default_rng(0)
    net = build(links, laboratory(rng, len(links)))
    table = net.all_pairs(**how)
    pairs = zip(table["source"], table["target"], strict=True)
    assert_rows(table, [net.route(*pair, **how) for pair in pairs])

    def routes(batch):
        return [build(links, states).route("A", "B", **how) for states in batch]

    def recorded(rng, shape):
        drawn.append(laboratory(rng, shape))
        return drawn[-1]

    table = net.sample("A", "B", recorded, 9, 1, threads=1, **how)
    assert_rows(table, routes(np.concatenate([drawn[0], max(drawn, key=len)])))
    states = laboratory(rng, 6)
    table = net.sweep("A", "B", states, **how)
    assert_rows(table, routes([[state] * len(links) for state in states]))
    assert table["series_parallel"].tolist() == [links is SHAPES["triangle"]] * 6


def random_shape(seed):
    return condet.generators.random_series_parallel(3 + seed % 14, [0.9, 0.1], seed=seed).links


def random_links(kind, rng, n):
    if kind == "laboratory":
        return laboratory(rng, n)
    return np.array([oracle.link_of(kind, rng) for _ in range(n)])


@pytest.mark.parametrize("how", OPTIONS, ids=str)
def test_a_scan_takes_a_single_path_wherever_route_does(how):
    rng, n_better = np.random.default_rng(1), 0
    for seed, kind in enumerate([*oracle.KINDS, "any", "laboratory"] * 6):
        links = random_shape(seed)
        rows = random_links(kind, rng, 12 * len(links)).reshape(12, -1, 4, 4)
        net = build(links, rows[0])
        batches = iter([rows[:1], rows[1:]])
        table = net.sample("A", "B", lambda *_: next(batches), 12, 0, threads=1, **how)  # noqa: B023
        assert_rows(table, [net.with_states(row).route("A", "B", **how) for row in rows])
        swept = net.sweep("A", "B", rows[0], lower_only=True, **how)
        assert_rows(swept, [net.with_states(one).route("A", "B", **how) for one in rows[0]])
        own = net.plan("A", "B").evaluate(rows, **how).concurrence
        n_better += np.sum(table["concurrence"] > own + 1e-9)
    assert n_better or how not in OPTIONS[:2]


@pytest.mark.parametrize("how", OPTIONS, ids=str)
def test_a_ranking_is_the_route_of_each_changed_network(how):
    rng, chain = (
        np.random.default_rng(2),
        list(zip(["A", *range(39)], [*range(39), "B"], strict=True)),
    )
    shapes = [*map(random_shape, range(12)), SHAPES["bridge"], SHAPES["triangle"], chain]
    for links, kind in zip(shapes, ["any", "general", "laboratory"] * 5, strict=True):
        *states, upgrade, new = random_links(kind, rng, len(links) + 2)
        if links is chain:
            states = noisy.depolarized([0.55, 0.45], rng.uniform(0.99, 1, 40))
        triples = [(u, v, rho) for (u, v), rho in zip(links, states, strict=True)]

        def fidelity(triples):
            return noisy.Network(triples, nodes="AB").route("A", "B", **how).fidelity

        candidate, now = (links[1][0], "B", new), fidelity(triples)
        net = noisy.Network(triples, nodes="AB")
        table = net.rank_links("A", "B", upgrade=upgrade, candidates=[candidate], **how)
        used = net.route("A", "B", **how).used_links
        for link, upgraded, without in zip(
            table["link"], table["fidelity_upgraded"], table["fidelity_without"], strict=True
        ):
            changed = (*links[link], upgrade) if link < len(links) else candidate
            best = max(fidelity([*triples[:link], changed, *triples[link + 1 :]]), now)
            assert upgraded == pytest.approx(best, rel=1e-11)
            lost = fidelity(triples[:link] + triples[link + 1 :]) if link in used else now
            assert without == pytest.approx(lost, rel=1e-11)


def test_every_call_that_distils_takes_every_option_of_route():
    wanted = set(inspect.signature(noisy.Network.route).parameters) - {"source", "target", "effort"}
    for kind in (noisy.Network, noisy.Plan):
        for name, method in inspect.getmembers(kind, inspect.isfunction):
            taken = set(inspect.signature(method).parameters)
            assert "distill" not in taken or wanted <= taken, name


MIXED = build(SHAPES["triangle"], noisy.werner([0.9] * 4))
PURE = condet.Network([(u, v, [0.9, 0.1]) for u, v in SHAPES["triangle"]])


@pytest.mark.parametrize(
    ("call", "idle"),
    [
        (lambda: MIXED.transmit("A", "B", min_probability=0.5), "min_probability"),
        (lambda: MIXED.all_pairs(min_probability=0.5), "min_probability"),
        (lambda: MIXED.rank_links("A", "B", min_probability=0.5), "min_probability"),
        (lambda: MIXED.all_pairs(seed=1), "seed"),
        (lambda: MIXED.curve(MIXED.states, 2, samples=10), "samples"),
        (lambda: MIXED.all_pairs(estimate_cep=True), "estimate_cep"),
        (lambda: PURE.sweep("A", "B", PURE.states, samples=10, lower_only=True), "samples"),
        (lambda: MIXED.all_pairs(2, seed=1, distill=True, min_probability=0.5, swap="det"), None),
        (lambda: MIXED.sample("A", "B", laboratory, 3, seed=1), None),
        (lambda: PURE.curve(PURE.states, None, seed=1, samples=10), None),
        (lambda: PURE.all_pairs(seed=1, samples=10, lower_only=True, adaptive=True), None),
    ],
)
def test_an_option_that_cannot_act_says_so_once(call, idle):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        call()
    assert [str(each.message).split()[0] for each in caught] == [idle] * bool(idle)


@pytest.mark.parametrize("how", OPTIONS, ids=str)
def test_a_plan_sweeps_and_samples_as_transmit_would(how):
    rows = laboratory(np.random.default_rng(3), (5, 4))
    plan, batches = MIXED.plan("A", "B"), iter([rows[:1], rows[1:]])
    drawn, swept = plan.sample(lambda *_: next(batches), 5, 0, **how), plan.sweep(rows, **how)
    each = [MIXED.with_states(row).transmit("A", "B", **how) for row in rows]
    assert_allclose(drawn.density_matrix, [one.density_matrix for one in each], atol=1e-14)
    assert_allclose(drawn.probability, [one.probability for one in each])
    alone = MIXED.with_states(rows[2, 1]).transmit("A", "B", **how)
    assert swept.fidelity[2, 1] == pytest.approx(alone.fidelity)
    assert repr(plan.sweep(rows[2, 1], **how).steps()) == repr(alone.steps())
    with pytest.raises(condet.StateError, match=r"states\[1\] has trace 4"):
        plan.sweep([rows[0, 0], np.eye(4)])


def test_other_states_share_the_graph():
    qutrits = PURE.with_states([0.2, 0.5, 0.3])
    assert (qutrits.links, qutrits.states[3].tolist()) == (PURE.links, [0.5, 0.3, 0.2])
    assert qutrits._graph is PURE._graph
    assert PURE.states.shape == (4, 2)
    better = MIXED.with_states(noisy.werner([1, 0.95, 0.6, 0.7]))
    assert better.transmit("A", "B").fidelity == pytest.approx(0.95)
    with pytest.raises(condet.StateError, match="has 4 links"):
        PURE.with_states([[0.9, 0.1]] * 3)
    with pytest.raises(condet.StateError, match="4 × 4"):
        MIXED.with_states([0.9, 0.1])


def test_links_are_ranked_by_fidelity():
    def swapped(a, b):
        return a * b + (1 - a) * (1 - b) / 3

    net = build(["AR", "RB", "BX"], noisy.werner([0.95, 0.8, 0.9]))
    table = net.rank_links("A", "B", candidates=[("A", "X", noisy.werner(0.97))])
    assert table["link"].tolist() == [1, 3, 0, 2]
    assert_allclose(table["fidelity"], swapped(0.95, 0.8))
    assert_allclose(table["fidelity_upgraded"], [0.95, swapped(0.97, 0.9), 0.8, swapped(0.95, 0.8)])
    assert_allclose(table["fidelity_without"], [0.5, swapped(0.95, 0.8), 0.5, swapped(0.95, 0.8)])
    poor = net.rank_links("A", "B", upgrade=noisy.werner(0.85))
    assert_allclose(poor["fidelity_upgraded"], [swapped(0.95, 0.85), *[swapped(0.95, 0.8)] * 2])


def test_arrays_graphs_and_merging():
    lopsided = np.diag([0.5, 0.3, 0, 0.2])
    net = noisy.Network.from_arrays([5, 2], [2, 0], lopsided)
    again = noisy.Network.from_networkx(net.to_networkx())
    for (u, v), rho in zip(again.links, again.states, strict=True):
        assert rho[1, 1] == (0.3 if (u, v) in net.links else 0)
    assert net.merge({"ends": [0, 5]}).links == (("ends", 2), (2, "ends"))
    assert noisy.Network.from_networkx(nx.path_graph(3), fidelity=0.9).states.shape == (2, 4, 4)
    with pytest.raises(condet.StateError, match="trace"):
        noisy.Network.from_arrays([0], [1], np.eye(4))
    with pytest.raises(condet.StateError, match=r"shape \(2, 4, 4\)"):
        noisy.Network.from_arrays([0, 1], [1, 2], noisy.werner([0.9] * 3))


def test_a_distribution_of_the_wrong_kind_is_named():
    with pytest.raises(condet.StateError, match=r"\+ \(4, 4\)"):
        build(["AB"], [noisy.werner(1)]).sample("A", "B", condet.distributions.haar(2), 3)
