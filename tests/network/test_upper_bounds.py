"""No protocol beats `g_concurrence_upper`, and `layers` are what they claim to be."""

import functools
import itertools
import math

import brute_force
import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from topologies import build, random_links, simple_links, weak_states

import condet
from condet import generators
from condet._network.graph import NodePair
from condet._network.options import Options
from condet._pure.model import PureLinks

BRIDGE = ["AC", "AD", "CD", "CB", "DB"]
TWO_CHAINS_OF_FOUR = [*itertools.pairwise("AabcB"), *itertools.pairwise("AdefB")]
STATES = {
    "qubits": lambda rng, n: condet.qubit(concurrence=rng.uniform(0, 1, n)),
    "weak qubits": lambda rng, n: condet.qubit(concurrence=rng.uniform(0.01, 0.3, n)),
    "graded qubits": lambda rng, n: condet.qubit(concurrence=10 ** -rng.uniform(0, 12, n)),
    "ties": lambda rng, n: condet.qubit(concurrence=rng.choice([0, 0.2, 0.2, 0.95, 1], n)),
    "qutrits": lambda rng, n: weak_states(rng, n, 3),
    "ququints": lambda rng, n: condet.normalize(rng.random((n, 5)) ** 8),
}


def alike(links, concurrence):
    return build(links, [condet.qubit(concurrence=concurrence)] * len(links))


def random_networks(kind, count, seed=0):
    rng = np.random.default_rng(seed)
    for _ in range(count):
        n_nodes = rng.integers(3, 13)
        shape = random_links if rng.random() < 0.4 else simple_links
        links = shape(rng, n_nodes, rng.integers(n_nodes, 2 * n_nodes))
        yield build(links, STATES[kind](rng, len(links)), [0, 1])


def series_parallel_networks(kind, count, seed=0):
    """Every third has links that are all alike."""
    rng = np.random.default_rng(seed)
    for index in range(count):
        n_links = int(rng.integers(2, 40))
        states = STATES[kind](rng, n_links)
        yield generators.random_series_parallel(n_links, states if index % 3 else states[0], rng)


def all_bounds(kind, count, seed):
    """Networks with bridges and without, each with its bounds at some effort."""
    networks = [
        *random_networks(kind, count, seed),
        *series_parallel_networks(kind, count // 3, seed),
    ]
    for network, effort in zip(networks, itertools.cycle([1, 0.01, 1e-9, 1])):
        yield network, network.bounds(*network.nodes[:2], effort=effort)


def layered(network, layers):
    bundles = (functools.reduce(condet.parallel, network.states[list(cut)]) for cut in layers)
    return math.prod(map(condet.g_concurrence, bundles))


def assert_are_layers(network, bounds):
    source, target = bounds.lower.plan.source, bounds.lower.plan.target
    links = [link for layer in bounds.layers for link in layer]
    assert len(links) == len(set(links))
    before = set()
    for layer in bounds.layers:
        assert list(layer) == sorted(layer)
        rest = nx.Graph(link for i, link in enumerate(network.links) if i not in layer)
        rest.add_node(source)
        side = nx.node_connected_component(rest, source)
        assert target not in side
        assert before < side
        before = side


@pytest.mark.parametrize("kind", STATES)
def test_no_achievable_figure_is_above_a_upper_bound(kind):
    for network, bounds in all_bounds(kind, 600, seed=0):
        upper_bound, chance = bounds.g_concurrence_upper, bounds.det_probability_upper
        assert (
            bounds.lower.g_concurrence
            <= upper_bound
            <= condet.g_concurrence(bounds.upper) * (1 + 1e-11)
        )
        assert max(bounds.lower.det_probability, bounds.cep_interval[0]) <= chance * (1 + 1e-12)
        without_tails = min(upper_bound, condet.conversion_probability(bounds.upper))
        assert chance == without_tails if network.d == 2 else chance <= without_tails


@pytest.mark.parametrize("kind", STATES)
def test_layers_are_nested_cuts_that_share_no_link(kind):
    for network, bounds in all_bounds(kind, 90, seed=1):
        assert_are_layers(network, bounds)
        product = layered(network, bounds.layers) if bounds.cut else 0
        assert product <= condet.g_concurrence(bounds.upper) * (1 + 1e-11)
        assert bounds.g_concurrence_upper <= product * (1 + 1e-11)
        if network.d > 2:
            assert bounds.g_concurrence_upper == pytest.approx(product, rel=1e-11, abs=0)


def test_weak_links_give_the_sum_over_paths():
    """To leading order the walks are the shortest paths, which no bound of this kind can drop."""
    c = 1e-7
    for rows, columns in [(2, 3), (3, 3), (4, 5)]:
        network = generators.lattice(rows, columns, condet.qubit(concurrence=c))
        bounds, hops = network.bounds("A", "B"), rows + columns - 2
        expected = min(math.comb(hops, rows - 1) * c**hops, layered(network, bounds.layers))
        assert bounds.g_concurrence_upper == pytest.approx(expected, rel=1e-5, abs=0)


def test_values_worked_by_hand():
    def two_in_parallel(c):
        return condet.concurrence(brute_force.parallel(*[condet.qubit(concurrence=c)] * 2))

    bridge = alike(BRIDGE, 0.2).bounds("A", "B")
    assert bridge.layers == ((0, 1), (3, 4))
    assert bridge.g_concurrence_upper == pytest.approx(two_in_parallel(0.2) ** 2, rel=1e-13)
    # Two walks, the second of which pays for the even piece of the first one's chain.
    chains = alike(TWO_CHAINS_OF_FOUR, 0.1).bounds("A", "B")
    assert chains.g_concurrence_upper == pytest.approx(1e-4 + (1 + 1e-4) * 1e-4, rel=1e-12)
    assert chains.layers == ((0, 4), (1, 5), (2, 6), (3, 7))


def test_chains_side_by_side_are_layered_by_their_weakest_links():
    states = condet.qudit(3, probability=[0.01, 0.3, 0.02, 0.4, 0.01, 0.5, 0.6, 0.02, 0.7])
    assert generators.flower(3, 6, 1, states).bounds("A", "B").layers == ((0, 4), (1, 5), (2, 7))


def test_walks_serve_one_run_of_blocks_and_layers_the_others():
    """Walks are the lower across each pair of long chains, and layers across the bundle."""
    second = [*itertools.pairwise("CghiD"), *itertools.pairwise("CjklD")]
    network = alike([*TWO_CHAINS_OF_FOUR, "BC", "BC", *second], 0.1)
    walks, bundle = 2.0001e-4, layered(network, [(8, 9)])
    assert network.bounds("A", "C").g_concurrence_upper == pytest.approx(walks * bundle)
    for pair in ["AD", "DA"]:
        found = network.bounds(*pair).g_concurrence_upper
        assert found == pytest.approx(walks * (0.1 + 1.05 * 0.1) * walks, rel=1e-9, abs=0)


@pytest.mark.parametrize("d", [2, 3, 4, 7, 32])
@pytest.mark.parametrize(("segments", "copies"), [(1, 1), (4, 1), (1, 5), (3, 2), (40, 3)])
def test_chains_and_repeaters_meet_the_upper_bound(d, segments, copies):
    states = weak_states(np.random.default_rng(d), segments * copies, d)
    network = generators.repeater(segments, copies, states)
    bounds = network.bounds("A", "B")
    assert bounds.layers == tuple(map(tuple, np.arange(len(states)).reshape(segments, -1)))
    expected = pytest.approx(layered(network, bounds.layers), rel=1e-11, abs=0)
    assert (bounds.lower.g_concurrence, bounds.g_concurrence_upper) == (expected, expected)


@pytest.mark.parametrize(
    ("network", "expected"),
    [
        (generators.chain(200, condet.qubit(concurrence=0.1)), 1e-200),
        (generators.chain(2, [1, 1e-300]), 4e-300),
        (generators.bundle(2, [1, 1e-300]), 2 * 2e-300**0.5),
        (generators.chain(2, [1, 1e-150, 1e-150]), 9e-200),
        (alike(BRIDGE, 1e-100), 2e-200),
        (alike(TWO_CHAINS_OF_FOUR, 1e-70), 2e-280),
    ],
)
def test_tiny_upper_bounds_keep_their_digits(network, expected):
    bounds = network.bounds("A", "B")
    assert bounds.g_concurrence_upper == pytest.approx(expected, rel=1e-12, abs=0)
    assert 0 < bounds.det_probability_upper <= bounds.g_concurrence_upper


@pytest.mark.filterwarnings("ignore:a swap in d = 3")
def test_a_upper_bound_is_zero_only_if_nothing_can_be_done():
    assert generators.chain(2000, [0.99, 0.01]).bounds("A", "B").g_concurrence_upper > 0
    assert alike(TWO_CHAINS_OF_FOUR, 1e-100).bounds("A", "B").g_concurrence_upper > 0
    # The third Schmidt number comes from a product that no float can hold.
    padded = [1, 1e-200, 0]
    exact = 3 * 2 ** (1 / 3) * 1e-200
    assert generators.bundle(2, padded).bounds("A", "B").g_concurrence_upper >= exact
    for network in [generators.chain(2, [0.5, 0.5, 0]), alike(BRIDGE, 0), alike(["AC", "BD"], 1)]:
        bounds = network.bounds("A", "B")
        assert (bounds.g_concurrence_upper, bounds.det_probability_upper) == (0, 0)
    assert bounds.layers == ()


@pytest.mark.parametrize("d", [2, 3])
def test_more_effort_lowers_the_upper_bound(d):
    rng, gains = np.random.default_rng(d), []
    for _ in range(20):
        links = [*itertools.pairwise(range(40)), *random_links(rng, 40, 10)]
        network = build(links, condet.qudit(d, probability=10 ** -rng.uniform(1, 6, len(links))))
        found = [network.bounds(0, 39, effort=effort) for effort in (1e-9, 0.02, 1)]
        upper_bounds = [bounds.g_concurrence_upper for bounds in found]
        assert upper_bounds == sorted(upper_bounds, reverse=True)
        gains.append(upper_bounds[0] / upper_bounds[-1])
    assert max(gains) > 1.1


def test_thousands_of_links_at_one_node_overflow_nothing():
    spokes = [(hub, k) for hub in "AH" for k in range(4000)]
    states = condet.qubit(concurrence=[0.9] * 8000 + [1e-3] * 2)
    bounds = build([*spokes, ("H", "B"), (0, "B")], states).bounds("A", "B", effort=0.01)
    assert bounds.lower.g_concurrence <= bounds.g_concurrence_upper < 1.5e-3


@pytest.mark.parametrize("kind", STATES)
def test_a_scan_gives_the_upper_bounds_of_bounds_to_the_bit(kind):
    rng = np.random.default_rng(2)
    apart = build(["AC", "BD"], [[1, 0]] * 2, "AB")
    for network in [*series_parallel_networks(kind, 15), generators.repeater(3, 2, [1, 0]), apart]:
        pair, n_links = network.nodes[:2], len(network.links)
        for given in (n_links, 1):
            draws = (np.repeat(STATES[kind](rng, given), n_links // given, 0) for _ in range(4))
            networks = [build(network.links, states, network.nodes) for states in draws]
            found = [own.bounds(*pair) for own in networks]
            nodes = NodePair(network._graph, (0, 1))
            batch = np.array([own.states[:given] for own in networks])
            rows = PureLinks.evaluate(nodes, nodes.plan, batch, Options(), 1)
            for name in ("det_probability_upper", "g_concurrence_upper"):
                assert_array_equal(rows[name], [getattr(bounds, name) for bounds in found])
