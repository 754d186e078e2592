"""From one side of a network to the other: `merge`, `generators.crossing`, and their hubs."""

import math
from collections import Counter

import brute_force
import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from topologies import build

import condet
from condet import generators

LINK = [0.9, 0.1]
PATH = build(["AB", "BC", "CD"], [LINK, [0.8, 0.2], [0.7, 0.3]])
THRESHOLD = 2 * math.sin(math.pi / 18)


def test_links_keep_their_indices_and_states():
    merged = PATH.merge({"left": iter("AB"), "D": {"C", "D"}})
    assert merged.nodes == ("left", "D")
    assert merged.links == (("left", "left"), ("left", "D"), ("D", "D"))
    assert_array_equal(merged.states, PATH.states)
    assert merged.transmit("left", "D").plan.links == (1,)
    assert PATH.merge({}).links == PATH.links
    assert PATH.merge({"A": ["B"], "B": ["A", "A"]}).links[:2] == (("B", "A"), ("A", "C"))


def test_a_merged_grid_is_the_square_crossing():
    grid = condet.Network.from_networkx(nx.grid_2d_graph(5, 4), LINK)
    merged = grid.merge({(x, -1): [(x, y) for y in range(4)] for x in (0, 4)})
    ours = generators.crossing("square", 4, LINK)
    found, expected = merged.bounds((0, -1), (4, -1)), ours.bounds("A", "B")
    assert nx.is_isomorphic(nx.Graph(ours.links), nx.Graph(e for e in merged.links if e[0] != e[1]))
    assert found.cep_probability == pytest.approx(expected.cep_probability)
    assert len(found.cut) == len(found.layers) == 4


def test_attributes_stay_with_their_nodes_and_links():
    graph = nx.Graph([(0, 1, {"length_km": 5.0}), (1, 2, {"length_km": 7.0})])
    nx.set_node_attributes(graph, {0: "a", 1: "b", 2: "c"}, "city")
    merged = condet.Network.from_networkx(graph, LINK).merge({"west": [0, 1]}).to_networkx()
    assert dict(merged.nodes(data="city")) == {"west": None, 2: "c"}
    assert [km for *_, km in merged.edges(data="length_km")] == [5, 7]


@pytest.mark.parametrize(
    ("groups", "cause"),
    [
        (["A", "B"], "Give a dict"),
        ({"X": "AB"}, "Give a list"),
        ({"X": 3}, "Give a list"),
        ({"X": []}, "one node or more"),
        ({"X": ["A", "b"]}, "for 'X'.*no node 'b'"),
        ({"X": ["A", "B"], "Y": ["B"]}, "'B' is in both 'X' and 'Y'"),
        ({"D": ["A", "B"]}, "already has a node 'D'"),
    ],
)
def test_bad_sets_are_named(groups, cause):
    with pytest.raises(condet.NetworkError, match=cause):
        PATH.merge(groups)


@pytest.mark.parametrize("size", range(1, 11))
def test_the_square_crossing_is_self_dual(size):
    states = condet.qubit(probability=[0.5, 0.3, 0.7] if size < 8 else [0.5])
    table = generators.crossing("square", size, LINK).sweep("A", "B", states)
    half, *others = table["cep_probability"]
    assert table["cep_exact"].all()
    assert half == pytest.approx(0.5, rel=1e-12)
    assert not others or sum(others) == pytest.approx(1, rel=1e-12)


@pytest.mark.parametrize(("kind", "degree"), [("square", 4), ("triangular", 6), ("honeycomb", 3)])
@pytest.mark.parametrize("size", [1, 2, 3, 4, 7, 12])
def test_a_patch_is_a_square_of_its_lattice(kind, degree, size):
    network = generators.crossing(kind, size, LINK)
    states = condet.qubit(probability=np.linspace(0, 1, len(network.links)))
    assert_array_equal(generators.crossing(kind, size, states).states, states)
    graph = network.to_networkx()
    assert nx.number_of_selfloops(graph) == 0
    assert nx.shortest_path_length(graph, "A", "B") == size
    places = {node: complex(data["x"], data["y"]) for node, data in graph.nodes(data=True)}
    graph.remove_nodes_from("AB")
    for u, v in graph.edges():
        assert abs(places[u] - places[v]) == pytest.approx(1)
    if size > 6:
        assert Counter(d for _, d in graph.degree).most_common(1)[0][0] == degree
        height = np.ptp([place.imag for place in places.values()])
        assert height == pytest.approx(abs(places["B"] - places["A"]), abs=1.5)


@pytest.mark.parametrize(("kind", "p"), [("triangular", THRESHOLD), ("honeycomb", 1 - THRESHOLD)])
def test_cep_crosses_half_the_time_at_its_threshold(kind, p):
    state = condet.qubit(probability=p)
    small = generators.crossing(kind, 2 if kind == "triangular" else 3, state)
    expected = brute_force.reliability(small.links, [p] * len(small.links), "A", "B")
    assert small.bounds("A", "B").cep_probability == pytest.approx(expected)
    large = generators.crossing(kind, 26, state).bounds("A", "B", effort=0.01, samples=4000)
    assert large.cep_probability == pytest.approx(0.5, abs=0.05)


def test_a_wide_crossing_has_every_row_in_its_bounds():
    size, link = 40, condet.qubit(concurrence=0.1)
    bounds = generators.crossing("square", size, link).bounds("A", "B", effort=0.1)
    assert [len(layer) for layer in bounds.layers] == [size] * size
    assert len(bounds.cut) == size
    assert 0.999 * size**0.5 < bounds.lower.g_concurrence / 0.1**size
    assert bounds.lower.g_concurrence < bounds.g_concurrence_upper


def test_bad_patches_are_refused():
    with pytest.raises(condet.CondetError, match="'square', 'triangular', 'honeycomb'"):
        generators.crossing("kagome", 3, LINK)
    with pytest.raises(condet.CondetError, match="size is 0"):
        generators.crossing("square", 0, LINK)
    with pytest.raises(condet.LimitError):
        generators.crossing("honeycomb", 10**400, LINK)


def test_cep_is_exact_between_two_long_sides():
    def failure(rows):
        grid = condet.Network.from_networkx(nx.grid_2d_graph(rows, 4), [0.99, 0.01])
        sides = grid.merge({side: [(row, side) for row in range(rows)] for side in (0, 3)})
        low, high = sides.bounds(0, 3, effort=0.05).cep_interval
        assert low == high
        return math.log1p(-low)

    # Far from the strip's ends, each row multiplies the chance of failure by the same factor.
    short, longer = failure(20), failure(40)
    assert failure(3020) == pytest.approx(short + 150 * (longer - short), rel=1e-9)
