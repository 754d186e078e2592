"""Many small networks: scanned in one call, and built one at a time."""

import functools
import itertools
import shutil
import subprocess

import baselines
import networkx as nx
import numpy as np
import pytest

import condet
from condet import _core
from condet._network.many import NetworkStream
from condet._network.options import Options

LINK = [0.9, 0.1]


def with_dicts(links, small=LINK[1]):
    """A reduction like `baselines.reduce_with_dicts`, for a list of links that are all alike."""
    u, v = zip(*links, strict=True)
    return baselines.reduce_lists(u, v, [small] * len(links), 0, 1)


def by_recursion(tree):
    """The small Schmidt number of a tree: None for a link, or (in series, its parts)."""
    if tree is None:
        return LINK[1]
    in_series, parts = tree
    product = 1.0
    for part in parts:
        small = by_recursion(part)
        product *= 4 * small * (1 - small) if in_series else 1 - small
    return product / (2 + 2 * (1 - product) ** 0.5) if in_series else min(0.5, 1 - product)


def tree_of(links):
    trees = [None] * len(links)
    for step in condet.Network.from_arrays(*links.T, LINK).transmit(0, 1).steps():
        in_series, inputs = step.rule == "series", [trees[index] for index in step.inputs]
        parts = [x[1] if x and x[0] == in_series else [x] for x in inputs]
        trees.append((in_series, [*parts[0], *parts[1]]))
    return trees[-1]


@functools.cache
def series_parallel(n_links):
    """At most 15,000 of them in no order, so that a processor cannot learn their branches."""
    networks = np.random.default_rng(0).permutation(condet.generators.all_series_parallel(n_links))
    networks = networks[:15_000]
    lists = [list(map(tuple, links)) for links in networks.tolist()]
    return networks, lists, list(map(tree_of, networks))


@pytest.mark.parametrize("side", ["condet", "rival"])
@pytest.mark.parametrize(
    ("n_links", "form", "rival", "target"),
    [
        *itertools.product([11, 12, 13], ["array"], ["dicts"], [10]),
        *itertools.product([11, 12, 13], ["array"], ["recursion"], [1]),
        (12, "lists", "dicts", None),
    ],
)
def test_series_parallel(race, n_links, form, rival, target, side):
    array, lists, trees = series_parallel(n_links)

    def scan():
        given = array if form == "array" else lists
        return condet.scan_networks(given, 0, 1, LINK, lower_only=True, threads=1)["lambda_2"]

    def loop():
        return list(map(with_dicts, lists) if rival == "dicts" else map(by_recursion, trees))

    group = f"{len(array):,} networks of {n_links} links, {form}, {rival}"
    found = race(group, side, scan if side == "condet" else loop, target, 5)
    np.testing.assert_allclose(found, scan(), rtol=1e-6)


@pytest.mark.parametrize("side", ["condet", "Rust alone"])
def test_connected_graphs(race, side, tmp_path):
    if not (geng := shutil.which("geng") or shutil.which("nauty-geng")):
        pytest.skip("needs nauty's geng")
    subprocess.run([geng, "-cq", "8", file := tmp_path / "graphs.g6"], check=True)
    stream = NetworkStream(file, (0, 1))
    block = stream.block(stream.at_hand(range(10**5), 60))

    def run():
        if side == "condet":
            return condet.scan_networks(file, 0, 1, LINK, threads=1)
        return _core.scan_networks(block, np.array([[LINK]]), Options(), 1, None)

    table = race("11,117 graphs of 8 nodes, with bounds", side, run, 1 / 1.2, 1)
    assert len(table["g_concurrence"]) == 11_117


@pytest.mark.parametrize("side", ["condet", "rival"])
@pytest.mark.parametrize("way", ["triples", "from_arrays", "from_networkx", "edge attributes"])
def test_one_small_network(race, way, side):
    array, lists, _ = series_parallel(13)
    chosen = range(0, len(array), 100)
    triples = [[(u, v, LINK) for u, v in lists[i]] for i in chosen]
    arrays = [(*array[i].T.astype(np.int64, order="C"), np.array([LINK] * 13)) for i in chosen]
    graphs = [nx.MultiGraph(lists[i]) for i in chosen]
    stated = [nx.MultiGraph([(*x, {"concurrence": 0.6}) for x in lists[i]]) for i in chosen]
    builders = {
        "triples": lambda: map(condet.Network, triples),
        "from_arrays": lambda: itertools.starmap(condet.Network.from_arrays, arrays),
        "from_networkx": lambda: (condet.Network.from_networkx(x, LINK) for x in graphs),
        "edge attributes": lambda: map(condet.Network.from_networkx, stated),
    }

    def run():
        if (way, side) == ("triples", "rival"):
            return [with_dicts(lists[i]) for i in chosen]
        networks = builders[way if side == "condet" else "triples"]()
        return [network.transmit(0, 1).schmidt[1] for network in networks]

    rival, target = ("dicts", 1 / 1.3) if way == "triples" else ("triples", 1 / 1.5)
    found = race(f"{len(chosen)} transmits, {way} against {rival}", side, run, target, 30)
    np.testing.assert_allclose(found, [with_dicts(lists[i]) for i in chosen], rtol=1e-6)
