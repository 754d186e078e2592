"""Exact CEP beside Graphillion, which is given the reduced network and a good order of its links.

Neither is counted in its time. condet's includes both, and the DET bounds as well.
"""

import functools

import networkx as nx
import numpy as np
import pytest
import topologies
from graphillion import GraphSet, Universe

import condet


def reduced(network, pair):
    """What is left of the links between the terminals after every series and parallel merge."""
    # A link lies between the terminals if it shares a block with one that joins them.
    blocks = nx.biconnected_components(nx.Graph([*network.links, pair]))
    between, graph = next(block for block in blocks if block >= set(pair)), nx.Graph()

    def join(u, v, p):
        other = graph.get_edge_data(u, v, {"p": 0})["p"]
        graph.add_edge(u, v, p=p + other - p * other)

    for (u, v), p in zip(network.links, 2 * network.states[:, 1], strict=True):
        if u != v and {u, v} <= between:
            join(u, v, float(p))
    while relays := [node for node, degree in graph.degree if degree == 2 and node not in pair]:
        (_, u, p), (_, v, q) = graph.edges(relays[0], data="p")
        graph.remove_node(relays[0])
        join(u, v, p * q)
    return graph


def greedy_order(graph, start):
    """A guess at the cost, and links in an order in which each node widens the frontier least."""
    links, cost, taken, frontier = [], 0, {start}, {start}

    def after(node):
        inside = taken | {node}
        return {own for own in frontier | {node} if not inside.issuperset(graph[own])}

    while frontier:
        near = sorted(nx.node_boundary(graph, taken))
        node = min(near, key=lambda own: (len(after(own)), -len(taken.intersection(graph[own]))))
        new = [(other, node) for other in graph[node] if other in taken]
        links += new
        cost += len(new) * 3 ** len(frontier)
        frontier = after(node)
        taken.add(node)
    return cost, links


@functools.cache
def case(name):
    """The network, the pair of five that reduces least, and Graphillion's arguments for it."""
    if name.endswith("lattice"):
        states = condet.qubit(concurrence=np.random.default_rng(0).uniform(0.6, 0.95, 112))
        network, pairs = condet.generators.lattice(8, 8, states), [("A", "B")]
    else:
        network = topologies.real(f"topozoo/{name}")
        pairs = topologies.random_pairs(network, 5)
    pair = max(pairs, key=lambda pair: reduced(network, pair).size())
    graph = nx.convert_node_labels_to_integers(reduced(network, pair), label_attribute="name")
    terminals = [node for node, own in graph.nodes(data="name") if own in pair]
    _, links = min(greedy_order(graph, start) for start in graph)
    return network, pair, terminals, {link: graph.edges[link]["p"] for link in links}


@pytest.mark.parametrize("side", ["condet", "Graphillion"])
@pytest.mark.parametrize("name", ["Geant2012", "Surfnet", "TataNld", "8 x 8 lattice"])
def test_exact_cep(race, name, side):
    network, pair, terminals, chances = case(name)

    def ours():
        # A network remembers what it has solved, so each call gets a new one.
        return topologies.build(network.links, network.states).bounds(*pair).cep_probability

    Universe.set_universe(list(chances), traversal="as-is")
    theirs = functools.partial(GraphSet.reliability, chances, terminals)
    result = race(f"exact CEP, {name}", side, ours if side == "condet" else theirs)
    assert result == pytest.approx(ours(), rel=1e-9)
