"""Slow, plain answers to the questions that the graph algorithms answer. None calls condet.

A network here is a list of links, each a pair of nodes, and a state is a descending array.
"""

import functools
import itertools
import math
from collections import Counter

import networkx as nx
import numpy as np


def series(x, y):
    fourier = np.fft.fft(np.eye(len(x)))
    return np.linalg.svd(np.sqrt(x)[:, None] * fourier * np.sqrt(y), compute_uv=False) ** 2


def parallel(x, y):
    products, result = np.sort(np.outer(x, y), axis=None)[::-1], []
    for place in range(len(x)):
        if products[place] < (mean := products[place:].sum() / (len(x) - place)):
            return np.array(result + [mean] * (len(x) - place))
        result.append(products[place])
    return np.array(result)


def g_concurrence(x):
    return len(x) * np.prod(x) ** (1 / len(x))


def multigraph(links, *nodes):
    """Each edge's key is its link's index."""
    graph = nx.MultiGraph()
    graph.add_nodes_from(nodes)
    graph.add_edges_from((u, v, index) for index, (u, v) in enumerate(links))
    return graph


def crossings(links, source, target):
    """Each (link, node) such that some simple path enters that link at that node."""
    paths = nx.all_simple_edge_paths(multigraph(links, source, target), source, target)
    return {(index, node) for path in paths for node, _, index in path}


def is_series_parallel(links, source, target):
    """Duffin's criterion: no two simple paths cross a link in opposite directions."""
    return set(Counter(index for index, _ in crossings(links, source, target)).values()) <= {1}


def joins(links, source, target):
    reached, size = {source}, 0
    while size < len(reached):
        size = len(reached)
        reached.update(*(link for link in links if not reached.isdisjoint(link)))
    return target in reached


def subsets(items):
    sizes = range(len(items) + 1)
    return itertools.chain.from_iterable(itertools.combinations(items, size) for size in sizes)


def reliability(links, chances, source, target):
    """The probability that the links that convert join the terminals."""
    return math.fsum(
        math.prod(p if index in converted else 1 - p for index, p in enumerate(chances))
        for converted in subsets(range(len(links)))
        if joins([links[index] for index in converted], source, target)
    )


def least_cut_weight(links, weights, source, target):
    relays = list({node for link in links for node in link} - {source, target})
    sides = ({source, *near} for near in subsets(relays))
    return min(
        math.fsum(w for (u, v), w in zip(links, weights, strict=True) if (u in side) != (v in side))
        for side in sides
    )


def best_qubit_concurrence(links, concurrences, source, target):
    """The most that DET achieves on any series-parallel subset of the links."""
    usable = [(frozenset(ends), c) for ends, c in zip(links, concurrences, strict=True)]
    usable = [(ends, c) for ends, c in usable if len(ends) == 2]
    return max(_reduced(subset, frozenset([source, target])) for subset in subsets(usable))


def _reduced(links, terminals):
    """The concurrence of the one link that these reduce to, or else 0."""
    merged, pending = {}, list(links)
    while pending:
        for ends, c in pending:
            merged[ends] = _qubits_in_parallel(c, merged[ends]) if ends in merged else c
        degrees = Counter(node for ends in merged for node in ends)
        relays = [node for node, degree in degrees.items() if degree == 2 and node not in terminals]
        pending = []
        for relay in relays[:1]:
            first, second = (ends for ends in merged if relay in ends)
            pending = [(first ^ second, merged.pop(first) * merged.pop(second))]
    return merged.get(terminals, 0.0) if len(merged) == 1 else 0.0


def _qubits_in_parallel(*concurrences):
    a, b = (c * c / (2 + 2 * math.sqrt(1 - c * c)) for c in concurrences)
    small = min(0.5, a + b - a * b)
    return min(1.0, 2 * math.sqrt(small * (1 - small)))


def disjoint_paths(links, states, source, target, by_hops=False):
    """The state after each path that is added, taking the shortest one left each time.

    A link's length is −ln of its G-concurrence. With `by_hops` that only breaks ties.
    """
    lengths = [-math.log(min(1, g_concurrence(state))) + 1e6 * by_hops for state in states]
    graph, results = multigraph(links, source, target), []
    while nx.has_path(graph, source, target):
        nodes = nx.shortest_path(
            graph, source, target, lambda _u, _v, keys: min(lengths[key] for key in keys)
        )
        path = [
            (u, v, min(graph[u][v], key=lengths.__getitem__)) for u, v in nx.utils.pairwise(nodes)
        ]
        graph.remove_edges_from(path)
        state = functools.reduce(series, (states[index] for _, _, index in path))
        results.append(parallel(results[-1], state) if results else state)
    return results


def replay(links, states, steps):
    """The ends and state that the steps leave, if each merges things that meet and are unused."""
    values = {index: (set(link), states[index]) for index, link in enumerate(links)}
    for index, step in enumerate(steps, len(links)):
        (near, x), (far, y) = (values.pop(value) for value in step.inputs)
        ends = set(step.ends)
        assert len(ends) == 2
        if step.rule == "series":
            assert near ^ far == ends
            assert step.ends[0] in near
        else:
            assert near == far == ends
        values[index] = ends, series(x, y) if step.rule == "series" else parallel(x, y)
    (last,) = (value for index, value in values.items() if index >= len(links))
    return last
