"""Large graphs for the search's benchmarks, and one timed pass over their pairs."""

import functools
import time
import timeit
from typing import NamedTuple

import networkx as nx
import numpy as np
import topologies

import condet

GRAPHS = {
    "Barabási–Albert": lambda n: nx.barabasi_albert_graph(n, 2, seed=1),
    "Erdős–Rényi": lambda n: nx.gnm_random_graph(n, 2 * n, seed=1),
    "lattice": lambda n: nx.convert_node_labels_to_integers(nx.grid_2d_graph(*[round(n**0.5)] * 2)),
}
STATES = {
    "equal qubits": lambda rng, n: condet.qubit(concurrence=np.full(n, 0.6)),
    "unequal qubits": lambda rng, n: condet.qubit(concurrence=rng.uniform(0.3, 0.9, n)),
    "unequal qutrits": lambda rng, n: condet.qudit(3, probability=rng.uniform(0.15, 0.6, n)),
}


class Case(NamedTuple):
    ends: np.ndarray
    states: np.ndarray
    pairs: list

    def network(self):
        return condet.Network.from_arrays(*self.ends.T, self.states)


@functools.cache
def large(graph, n_nodes, states, n_pairs):
    """Random pairs of the largest component."""
    whole, rng = GRAPHS[graph](n_nodes), np.random.default_rng(0)
    ends = np.array(whole.subgraph(max(nx.connected_components(whole), key=len)).edges)
    pairs = [rng.choice(np.unique(ends), 2, replace=False).tolist() for _ in range(n_pairs)]
    return Case(ends, STATES[states](rng, len(ends)), pairs)


def case_of(network, pairs):
    number = {name: index for index, name in enumerate(network.nodes)}
    ends = np.array([[number[u], number[v]] for u, v in network.links])
    return Case(ends, np.array(network.states), [[number[u], number[v]] for u, v in pairs])


def backbones(n_pairs):
    for network in topologies.zoo(200).values():
        yield case_of(network, topologies.random_pairs(network, n_pairs))


def time_bounds(case):
    """The time of `bounds` on one of the case's pairs, or of `all_pairs` if it lists none."""
    network = case.network()
    if not case.pairs:
        return min(timeit.repeat(network.all_pairs, number=1, repeat=5))
    times = [
        timeit.timeit(functools.partial(network.bounds, *pair), number=1) for pair in case.pairs
    ]
    return np.mean(times)


def search(cases, effort=1.0):
    """Each pair's G-concurrence, and the mean time of one after a network's first call.

    The first release has only `bounds`. One sample keeps its estimate of CEP out of the time.
    """
    found, seconds = [], 0.0
    for case in cases:
        network = case.network()
        old = lambda *pair, net=network, effort: net.bounds(*pair, effort=effort, samples=1).lower  # noqa: E731
        route = getattr(network, "route", old)
        route(*case.pairs[0], effort=1e-9)
        start = time.perf_counter()
        results = [route(*pair, effort=effort) for pair in case.pairs]
        seconds += time.perf_counter() - start
        found += [result.g_concurrence for result in results]
    return np.array(found), seconds / len(found)
