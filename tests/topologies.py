"""Seeded and real networks for the graph algorithms."""

import functools
import itertools
from importlib import resources

import numpy as np
import topohub

import condet


def build(links, states, nodes=()):
    triples = [(u, v, state) for (u, v), state in zip(links, states, strict=True)]
    return condet.Network(triples, nodes=nodes)


def random_links(rng, n_nodes, n_links):
    """Loops and parallel links occur, and the nodes need not be connected."""
    return [tuple(link) for link in rng.integers(n_nodes, size=(n_links, 2)).tolist()]


def simple_links(rng, n_nodes, n_links):
    """No loops or parallel links, and so more bridges."""
    pairs = list(itertools.combinations(range(n_nodes), 2))
    return [pairs[index] for index in rng.permutation(len(pairs))[:n_links]]


def weak_states(rng, n_links, d):
    """States of full rank, most of them weak enough that a few in parallel do not saturate."""
    return condet.normalize(
        rng.uniform(0.02, 1, (n_links, d)) + rng.uniform(0, 4 * d, (n_links, 1)) * np.eye(d)[0]
    )


@functools.cache
def _topology(key):
    data = topohub.get(key)
    links = [(edge["source"], edge["target"]) for edge in data["edges"]]
    return [node["id"] for node in data["nodes"]], links


def real(key):
    """One of topohub's networks, with qubit links whose concurrence is uniform in (0.6, 0.95)."""
    nodes, links = _topology(key)
    concurrences = np.random.default_rng(len(links)).uniform(0.6, 0.95, len(links))
    return build(links, condet.qubit(concurrence=concurrences), nodes)


def zoo(most_nodes):
    """The Topology Zoo's networks of up to so many nodes, by name."""
    files = (resources.files("topohub") / "data" / "topozoo").iterdir()
    names = sorted(file.name.removesuffix(".json") for file in files if file.name.endswith(".json"))
    networks = {name: real(f"topozoo/{name}") for name in names}
    return {name: net for name, net in networks.items() if len(net.nodes) <= most_nodes}


def random_pairs(network, count, seed=0):
    rng, nodes = np.random.default_rng(seed), network.nodes
    return [tuple(nodes[i] for i in rng.choice(len(nodes), 2, replace=False)) for _ in range(count)]
