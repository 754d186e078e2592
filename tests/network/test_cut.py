"""`Bounds.upper` is the parallel rule over a minimum cut."""

import functools

import brute_force
import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose
from topologies import build, random_links, weak_states

import condet


def weights_of(network):
    return -np.log1p(-network.states[:, 1:].sum(axis=1))


def assert_is_a_cut_of_weight(network, bounds, weight):
    plan, cut = bounds.lower.plan, list(bounds.cut)
    rest = [link for index, link in enumerate(network.links) if index not in bounds.cut]
    assert not brute_force.joins(rest, plan.source, plan.target)
    assert cut == sorted(set(cut))
    assert weights_of(network)[cut].sum() == pytest.approx(weight, rel=1e-12, abs=0)
    merged = functools.reduce(brute_force.parallel, network.states[cut], np.eye(network.d)[0])
    assert_allclose(bounds.upper, merged, rtol=1e-12)


STATES = {
    "qubits": lambda rng, n: weak_states(rng, n, 2),
    "ququarts": lambda rng, n: weak_states(rng, n, 4),
    "faint": lambda rng, n: condet.qubit(probability=10 ** -rng.uniform(0, 60, n)),
    "ties": lambda rng, n: condet.qubit(probability=rng.choice([0, 0.1, 0.1, 1], n)),
}


@pytest.mark.parametrize("kind", STATES)
@pytest.mark.parametrize("effort", [1, 1e-12])
def test_small_networks_against_every_cut(kind, effort):
    rng = np.random.default_rng(3)
    for _ in range(100):
        links = random_links(rng, rng.integers(3, 10), rng.integers(1, 25))
        network = build(links, STATES[kind](rng, len(links)), [0, 1])
        least = brute_force.least_cut_weight(links, weights_of(network), 0, 1)
        assert_is_a_cut_of_weight(network, network.bounds(0, 1, effort=effort), least)


@pytest.mark.parametrize("seed", range(4))
def test_a_cut_across_a_lattice_against_networkx(seed):
    rng = np.random.default_rng(seed)
    # Each terminal holds a whole side, so that the best cut winds through the middle.
    grid = nx.grid_2d_graph(12, 12).edges
    links = [tuple({0: "A", 11: "B"}.get(node[0], node) for node in link) for link in grid]
    capacities = rng.integers(1, 100, len(links)).tolist()
    graph = nx.Graph()
    for link, capacity in zip(links, capacities, strict=True):
        graph.add_edge(*link, capacity=capacity)
    network = build(links, condet.qubit(probability=-2 * np.expm1(-np.array(capacities) / 1e4)))
    least = nx.minimum_cut_value(graph, "A", "B") / 1e4
    assert_is_a_cut_of_weight(network, network.bounds("A", "B", effort=0.01), least)


def test_the_bounds_meet_on_a_bundle():
    bounds = condet.generators.bundle(3, [0.9, 0.1]).bounds("A", "B")
    assert bounds.cut == (0, 1, 2)
    assert bounds.upper.tolist() == bounds.lower.schmidt.tolist() == pytest.approx([0.729, 0.271])
