"""Recognition and reduction, against known trees and against brute force."""

import functools
import itertools

import brute_force
import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose
from topologies import build, random_links, simple_links, weak_states

import condet

LINK = [0.9, 0.1]
OTHER_RULE = {"series": "parallel", "parallel": "series"}


def random_tree(rng, n_links, rule):
    """A link is None, and anything larger is (rule, members), its members of the other rule."""
    if n_links == 1:
        return None
    cuts = np.unique([0, n_links, *rng.integers(1, n_links, rng.integers(1, 5))])
    return rule, [random_tree(rng, size, OTHER_RULE[rule]) for size in np.diff(cuts)]


def lay_out(tree, source, target, links):
    """Appends the tree's links to `links`, and returns it with their indices at the leaves."""
    if tree is None:
        links.append((source, target))
        return len(links) - 1
    rule, members = tree
    stops = [source, *(object() for _ in members[1:]), target]
    ends = itertools.pairwise(stops) if rule == "series" else [(source, target)] * len(members)
    return rule, [lay_out(m, u, v, links) for m, (u, v) in zip(members, ends, strict=True)]


def evaluate(tree, states, backwards=False):
    """DET's state and CEP's probability, with each chain folded from the source."""
    if isinstance(tree, int):
        return states[tree], states.shape[1] * states[tree][-1]
    rule, members = tree
    results = [evaluate(member, states, backwards) for member in members]
    merged, chances = zip(*results[:: -1 if backwards else 1], strict=True)
    if rule == "series":
        return functools.reduce(brute_force.series, merged), np.prod(chances)
    either = functools.reduce(lambda p, q: p + q - p * q, chances)
    return functools.reduce(brute_force.parallel, merged), either


def topology(tree):
    def depth(tree):
        return 0 if isinstance(tree, int) else 1 + max(map(depth, tree[1]))

    if depth(tree) == 0:
        return "link"
    return {1: tree[0], 2: f"{OTHER_RULE[tree[0]]}-then-{tree[0]}"}.get(
        depth(tree), "series-parallel"
    )


def clutter(rng, nodes):
    """Links on no simple path between any two of `nodes`."""
    a, b, c = (nodes[i] for i in rng.integers(len(nodes), size=3))
    block, island = itertools.combinations([c, *"pqr"], 2), itertools.combinations("wxyz", 2)
    return [(a, a), (b, "dead"), ("dead", "end"), ("end", "dead"), *block, *island]


def disguise(rng, links, states):
    """The network shuffled, flipped and renamed; its names; and where each link came from."""
    nodes = list(dict.fromkeys(node for link in links for node in link))
    names = dict(zip(nodes, rng.permutation(len(nodes)).tolist(), strict=True))
    order = rng.permutation(len(links))
    u, v = rng.permuted([[names[node] for node in links[i]] for i in order], axis=1).T
    return condet.Network.from_arrays(u, v, states[order]), names, order


@pytest.mark.parametrize("d", [2, 3, 4, 5])
def test_disguised_networks_against_their_trees(d):
    rng, seen = np.random.default_rng(d), set()
    for n_links, rule in itertools.product([1, 2, 3, 4, 6, 10, 25, 60] * 5, OTHER_RULE):
        links = []
        tree = lay_out(random_tree(rng, n_links, rule), "A", "B", links)
        links += clutter(rng, [node for link in links for node in link])
        states = weak_states(rng, len(links), d)
        network, names, order = disguise(rng, links, states)
        for source, target in ("AB", "BA"):
            result = network.transmit(names[source], names[target])
            state, chance = evaluate(tree, states, backwards=source == "B")
            assert_allclose(result.schmidt, state, rtol=1e-9)
            assert result.cep_probability == pytest.approx(chance, rel=1e-12, abs=0)
            assert result.det_probability >= result.cep_probability * (1 - 1e-12)
            assert sorted(order[list(result.plan.links)]) == list(range(n_links))
            assert result.plan.topology == topology(tree)
            seen.add(result.plan.topology)
    assert len(seen) == 6


def test_the_direction_of_a_chain_matters_from_four_dimensions():
    states = np.array([[0.5, 0.3, 0.15, 0.05], [0.4, 0.4, 0.1, 0.1], [0.6, 0.25, 0.1, 0.05]])
    chain = condet.generators.chain(3, states)
    forwards, backwards = chain.transmit("A", "B").schmidt, chain.transmit("B", "A").schmidt
    assert_allclose(forwards, functools.reduce(brute_force.series, states))
    assert_allclose(backwards, functools.reduce(brute_force.series, states[::-1]))
    assert np.abs(forwards - backwards).max() > 1e-4


def has_bridge_at(links, source, target, corners):
    """Whether a bridge's seven arms can be laid so that they meet only at its corners."""
    graph, (a, b, c, d) = nx.Graph(links), corners
    layouts = {frozenset([source, target, *corners])}
    for u, v in [(source, a), (a, b), (a, c), (b, c), (b, d), (c, d), (d, target)]:
        insides = {frozenset(path[1:-1]) for path in nx.all_simple_paths(graph, u, v)}
        layouts = {used | more for used in layouts for more in insides if not used & more}
    return len(set(corners)) == 4 and bool(layouts)


def test_recognition_against_brute_force():
    rng, outcomes = np.random.default_rng(0), []
    for draw in [random_links, simple_links] * 250:
        links = draw(rng, rng.integers(4, 8), rng.integers(1, 12))
        network = build(links, [LINK] * len(links), [0, 1])
        outcomes.append(brute_force.is_series_parallel(links, 0, 1))
        assert network.bounds(0, 1).series_parallel == outcomes[-1]
        if outcomes[-1]:
            used = {index for index, _ in brute_force.crossings(links, 0, 1)}
            assert network.plan(0, 1).links == tuple(sorted(used))
        else:
            with pytest.raises(condet.NotSeriesParallelError) as refusal:
                network.plan(0, 1)
            assert has_bridge_at(links, 0, 1, refusal.value.bridge)
    assert 100 < sum(outcomes) < 400


def test_the_corners_of_a_bridge_whose_arms_are_networks():
    rng = np.random.default_rng(0)
    for _ in range(20):
        links = []
        for u, v in ["Aa", "ab", "ac", "bc", "bd", "cd", "dB"]:
            lay_out(random_tree(rng, 8, "parallel"), u, v, links)
        network, names, _ = disguise(rng, links, weak_states(rng, len(links), 2))
        with pytest.raises(condet.NotSeriesParallelError) as refusal:
            network.transmit(names["A"], names["B"])
        first, *crossing, last = refusal.value.bridge
        assert (first, set(crossing), last) == (names["a"], {names["b"], names["c"]}, names["d"])


def test_a_bridge_depends_on_the_terminals():
    network = build(["AC", "AD", "CD", "CB", "DB"], [LINK] * 5)
    pairs = itertools.combinations("ABCD", 2)
    assert [pair for pair in pairs if not network.bounds(*pair).series_parallel] == [("A", "B")]


def test_a_million_links_in_a_shuffled_chain():
    rng, n = np.random.default_rng(0), 10**6
    nodes, order = rng.permutation(n + 1), rng.permutation(n)
    state = condet.qubit(concurrence=1 - 1e-6)
    network = condet.Network.from_arrays(nodes[order], nodes[order + 1], state)
    result = network.transmit(nodes[0], nodes[-1])
    assert result.g_concurrence == pytest.approx((1 - 1e-6) ** n, rel=1e-8)


def test_links_nested_a_million_deep():
    # Node k joins node k − 1 and the hub, so series and parallel steps alternate all the way.
    rim, state = np.arange(1, 500_002), np.array(LINK)
    u, v = np.r_[rim, rim[1:]], np.r_[0 * rim, rim[:-1]]
    network = condet.Network.from_arrays(u, v, LINK)
    for _ in range(100):
        state = brute_force.parallel(brute_force.series(state, LINK), LINK)
    result = network.transmit(0, rim[-1])
    assert_allclose(result.schmidt, state, rtol=1e-12)
    assert (len(result.plan.links), result.plan.topology) == (len(u), "series-parallel")
    assert network.bounds(0, rim[-1]).upper == pytest.approx([0.81, 0.19])
