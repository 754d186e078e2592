"""The search across bridges: what it finds and what it costs, beside the first release."""

import functools
import itertools
import timeit

import brute_force
import networkx as nx
import numpy as np
import pytest
import topologies
from release import on_release
from scipy import sparse
from search_cases import backbones, large, search

import condet

PAIRS = 20
# For each size: the least gain, and the most passes.
TARGETS = {1000: (1.0, 400), 10_000: (1.4, 240), 100_000: (2.0, 50)}


@pytest.fixture
def report(benchmark):
    """Runs a function once, and prints the figure that it describes."""

    def run(describe):
        benchmark.extra_info["figure"] = benchmark.pedantic(describe)

    return run


def gain(ours, theirs):
    return np.exp(np.mean(np.log(ours / theirs)))


def dijkstra_pass(case):
    """The least time of SciPy's Dijkstra from one node."""
    n = case.ends.max() + 1
    losses = -np.log(condet.g_concurrence(case.states))
    half = sparse.csr_array((losses, case.ends.T), shape=(n, n))
    run = functools.partial(
        sparse.csgraph.dijkstra, (half + half.T).tocsr(), indices=case.pairs[0][0]
    )
    return min(timeit.repeat(run, number=1, repeat=20))


@pytest.mark.parametrize("n_nodes", TARGETS)
def test_default_effort(report, n_nodes):
    case = large("Barabási–Albert", n_nodes, "equal qubits", PAIRS)

    def describe():
        (ours, time), one_pass = search([case]), dijkstra_pass(case)
        theirs, their_time = on_release(search, [case])
        return (
            f"route, Barabási–Albert, {n_nodes:,} nodes: gain {gain(ours, theirs):.3f}, "
            f"{time * 1e3:.0f} ms, {time / one_pass:.0f} passes (targets: {TARGETS[n_nodes]}); "
            f"the release takes {their_time / one_pass:.0f} passes"
        )

    report(describe)


def disjoint_paths(graph, link, pair):
    """The concurrence of greedy edge-disjoint shortest paths of equal links."""
    taken, state = [], np.array([1.0, 0.0])
    while nx.has_path(graph, *pair):
        path = list(itertools.pairwise(nx.shortest_path(graph, *pair)))
        graph.remove_edges_from(path)
        taken += path
        state = brute_force.parallel(
            state, functools.reduce(brute_force.series, [link] * len(path))
        )
    graph.add_edges_from(taken)
    return brute_force.g_concurrence(state)


@pytest.mark.parametrize("n_nodes", TARGETS)
def test_low_effort(report, n_nodes):
    case = large("Barabási–Albert", n_nodes, "equal qubits", PAIRS)
    graph = nx.Graph(case.ends.tolist())

    def describe():
        ours, time = min((search([case], 0.001) for _ in range(3)), key=lambda run: run[1])
        paths = [disjoint_paths(graph, case.states[0], pair) for pair in case.pairs]
        return (
            f"route at effort 0.001, {n_nodes:,} nodes: {gain(ours, paths):.2f}x disjoint paths, "
            f"{time * 1e3:.2f} ms, {time / dijkstra_pass(case):.2f} passes (targets: 1.6, 2)"
        )

    report(describe)


@pytest.mark.parametrize(
    ("graph", "n_nodes", "states", "n_pairs"),
    [
        ("Barabási–Albert", 1000, "unequal qubits", 10),
        ("Barabási–Albert", 1000, "unequal qutrits", 10),
        ("Barabási–Albert", 100_000, "unequal qutrits", 4),
        ("Erdős–Rényi", 1000, "unequal qubits", 10),
        ("Erdős–Rényi", 100_000, "unequal qubits", 4),
        ("lattice", 900, "unequal qubits", 10),
        ("lattice", 900, "equal qubits", 10),
        ("lattice", 10_000, "unequal qubits", 10),
        ("lattice", 100_000, "unequal qubits", 4),
    ],
)
def test_other_graphs(report, graph, n_nodes, states, n_pairs):
    case = large(graph, n_nodes, states, n_pairs)

    def describe():
        (ours, time), (theirs, their_time) = search([case]), on_release(search, [case])
        return (
            f"route, {graph}, {n_nodes:,} nodes, {states}, {n_pairs} pairs: gain "
            f"{gain(ours, theirs):.3f} in {time / their_time:.3f} of the time (targets: 1, 0.25)"
        )

    report(describe)


def test_backbones(report):
    cases = list(backbones(PAIRS))

    def describe():
        (ours, time), (theirs, their_time) = search(cases), on_release(search, cases)
        return (
            f"route, {len(ours):,} pairs of {len(cases)} backbones: gain {gain(ours, theirs):.5f} "
            f"(target: 1), {time * 1e3:.2f} ms, {time / their_time:.2f} of the time"
        )

    report(describe)


def least_time(function):
    function()
    return min(timeit.repeat(function, number=1, repeat=3))


def through_a_hub(k):
    """One block with k paths from node 0 to node 1, which all pass node 2."""
    near, far = 3 + np.arange(k), 3 + k + np.arange(k)
    u = np.r_[near, near, far, far, near[:-1], 0]
    v = np.r_[near * 0, near * 0 + 2, far * 0 + 2, far * 0 + 1, near[1:], 1]
    concurrences = np.random.default_rng(0).uniform(0.01, 0.02, len(u))
    return condet.Network.from_arrays(u, v, condet.qubit(concurrence=concurrences))


def test_scaling(report):
    def hub(k):
        return least_time(functools.partial(through_a_hub(k).route, 0, 1, effort=1e-9))

    def neighbours(side):
        case = large("lattice", side * side, "equal qubits", 0)
        middle = side * (side + 1) // 2
        return least_time(functools.partial(case.network().route, middle, middle + 3))

    def stalled(effort):
        network = condet.generators.lattice(4, 4, [0.9, 0.1])
        return least_time(functools.partial(network.route, "A", "B", effort=effort))

    backbone = topologies.real("topozoo/Geant2012")
    rank = functools.partial(backbone.rank_links, *topologies.random_pairs(backbone, 1)[0])
    report(
        lambda: (
            f"20,000 paths through a hub take {hub(20_000) / hub(2000):.1f}x the time of 2,000; "
            f"a close pair in a lattice of 250,000 nodes {neighbours(500) / neighbours(50):.2f}x "
            f"that in one of 2,500; lattice(4, 4) at effort 1000 {stalled(1000) * 1e3:.2f} ms, and "
            f"at 1 {stalled(1) * 1e3:.2f} ms; rank_links on Geant2012 {least_time(rank):.2f} s"
        )
    )
