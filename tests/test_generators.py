from collections import Counter

import networkx as nx
import numpy as np
import oracle
import pytest

import condet
from condet import generators

LINK = [0.7, 0.2, 0.1]

# Generator, sizes, nodes, links, topology.
CASES = [
    (generators.chain, (1,), 2, 1, "link"),
    (generators.chain, (5,), 6, 5, "series"),
    (generators.bundle, (4,), 2, 4, "parallel"),
    (generators.repeater, (3, 2), 4, 6, "parallel-then-series"),
    (generators.flower, (2, 3, 0), 2, 1, "link"),
    (generators.flower, (2, 3, 1), 5, 5, "series-then-parallel"),
    (generators.flower, (2, 2, 3), 44, 64, "series-parallel"),
    (generators.flower, (1, 1, 3), 2, 8, "parallel"),
    (generators.flower, (1, 2, 2), 6, 9, "series-parallel"),
    (generators.bethe_tree, (3, 1), 2, 3, "parallel"),
    (generators.bethe_tree, (2, 4), 8, 8, "series-then-parallel"),
    (generators.bethe_tree, (4, 3), 18, 52, "series-parallel"),
    (generators.lattice, (1, 4), 4, 3, "series"),
    (generators.lattice, (2, 2), 4, 4, "series-then-parallel"),
    (generators.random_series_parallel, (1,), 2, 1, "link"),
]


@pytest.mark.parametrize(("generator", "sizes", "n_nodes", "n_links", "topology"), CASES)
def test_size_and_topology(generator, sizes, n_nodes, n_links, topology):
    network = generator(*sizes, LINK)
    plan = network.plan("A", "B")
    assert (len(network.nodes), len(network.links)) == (n_nodes, n_links)
    assert (len(plan.links), plan.topology) == (n_links, topology)


@pytest.mark.parametrize(("generator", "sizes", "n_links"), [(*c[:2], c[3]) for c in CASES])
def test_one_state_for_each_link(generator, sizes, n_links):
    states = condet.qubit(probability=np.linspace(0.1, 0.9, n_links))
    np.testing.assert_allclose(generator(*sizes, states).states, states, rtol=1e-15)
    with pytest.raises(condet.StateError, match=f"has {n_links} links"):
        generator(*sizes, [LINK] * (n_links + 1))


def test_repeater_lists_its_links_segment_by_segment():
    states = np.random.default_rng(0).dirichlet([0.4] * 4, (3, 2))
    result = generators.repeater(3, 2, states.reshape(6, 4)).transmit("A", "B")
    exact = oracle.series(*(oracle.parallel(*segment) for segment in states))
    np.testing.assert_allclose(result.schmidt, oracle.floats(exact), rtol=1e-10)


def test_bethe_tree_has_degree_k_inside():
    degrees = Counter(node for link in generators.bethe_tree(4, 4, LINK).links for node in link)
    assert degrees.pop("B") == 4 * 3**3
    assert set(degrees.values()) == {4}


def test_lattice_joins_nearest_neighbours():
    graph = generators.lattice(3, 5, LINK).to_networkx()
    places = {node: (data["x"], data["y"]) for node, data in graph.nodes(data=True)}
    assert (places["A"], places["B"]) == ((0, 0), (4, 2))
    expected = {frozenset(edge) for edge in nx.grid_2d_graph(5, 3).edges}
    assert {frozenset((places[u], places[v])) for u, v in graph.edges()} == expected
    assert graph.number_of_edges() == len(expected)


@pytest.mark.parametrize("n_links", [2, 3, 10, 1000])
def test_random_networks_use_every_link(n_links):
    for seed in range(10):
        network = generators.random_series_parallel(n_links, LINK, seed=seed)
        assert len(network.plan("A", "B").links) == len(network.links) == n_links
        assert {node for link in network.links for node in link} == set(network.nodes)


def test_a_seed_fixes_the_random_network():
    def links(seed):
        return generators.random_series_parallel(100, LINK, seed=seed).links

    assert links(1) == links(1) == links(np.random.default_rng(1))
    assert links(1) != links(2)
    assert links(None) != links(None)


def test_a_million_random_links_are_half_in_series():
    network = generators.random_series_parallel(10**6, [0.9, 0.1], seed=0)
    assert len(network.plan("A", "B").links) == 10**6
    assert len(network.nodes) == pytest.approx(500_000, abs=2500)


@pytest.mark.parametrize(
    ("generator", "sizes", "cause"),
    [
        (generators.chain, (0,), "n_links"),
        (generators.bundle, (2.5,), "n_links"),
        (generators.repeater, (2, "3"), "copies"),
        (generators.flower, (0, 2, 1), "u"),
        (generators.flower, (2, 2, -1), "generations"),
        (generators.bethe_tree, (1, 3), "k"),
        (generators.bethe_tree, (3, 0), "generations"),
        (generators.lattice, (1, 1), "two terminals"),
    ],
)
def test_bad_sizes_are_named(generator, sizes, cause):
    with pytest.raises(condet.CondetError, match=rf"\b{cause}\b"):
        generator(*sizes, LINK)


@pytest.mark.parametrize("seed", [-1, 0.5, "one"])
def test_a_bad_seed_is_named(seed):
    with pytest.raises(condet.CondetError, match="seed"):
        generators.random_series_parallel(5, LINK, seed=seed)


@pytest.mark.parametrize(
    ("generator", "sizes"),
    [
        (generators.chain, (10**15,)),
        (generators.flower, (2, 2, 30)),
        (generators.flower, (2, 2, 10**12)),
        (generators.flower, (10**9, 10**9, 60)),
        (generators.bethe_tree, (3, 60)),
        (generators.lattice, (10**7, 10**7)),
        (generators.random_series_parallel, (10**15,)),
    ],
)
def test_a_network_too_large_for_memory_is_refused(generator, sizes):
    with pytest.raises(condet.LimitError):
        generator(*sizes, LINK)
