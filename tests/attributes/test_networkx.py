import importlib.resources
import json

import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import condet
from condet import Network, NetworkError, StateError
from condet._files.bare_graph import bare_graph

pytestmark = pytest.mark.filterwarnings("error")

STATE = [0.9, 0.1]


def test_attributes_are_named_as_in_files_and_the_graph_is_untouched():
    graph = nx.MultiGraph()
    graph.add_node("alone", pos=np.array([1, 2]))
    graph.add_edge(0, (1, 2), Concurrence=np.float32(1), colour="red")
    graph.add_edge(0, (1, 2), lambda_1=0.1, lambda_2=0.9)
    net = Network.from_networkx(graph)
    assert net.nodes == ("alone", 0, (1, 2))
    assert_allclose(net.states, [[0.5, 0.5], STATE])
    assert net.to_networkx().nodes["alone"] == {"x": 1, "y": 2}
    assert graph.edges[0, (1, 2), 0] == {"Concurrence": 1, "colour": "red"}
    assert list(graph.nodes["alone"]) == ["pos"]


def test_a_state_or_a_function_overrides_the_attributes():
    graph = nx.Graph([("A", "B", {"concurrence": 1, "weight": 0.6})])
    assert Network.from_networkx(graph, [0.2, 0.8]).states.tolist() == [[0.8, 0.2]]
    net = Network.from_networkx(graph, lambda link: condet.qubit(concurrence=link["weight"]))
    assert_allclose(net.states, [STATE])
    assert_allclose(Network.from_networkx(net.to_networkx()).states, [STATE])


def test_a_round_trip_keeps_the_links_indices():
    states = condet.normalize(np.random.default_rng(0).random((4, 3)))
    ends = ["CD", "AB", "CD", "AA"]
    net = Network([(u, v, x) for (u, v), x in zip(ends, states, strict=True)], nodes="ABCDE")
    graph = net.to_networkx()
    assert graph.edges["C", "D", 2]["lambda_3"] == net.states[2, 2]
    back = Network.from_networkx(graph)
    assert (back.nodes, back.links) == (net.nodes, net.links)
    assert_array_equal(back.states, net.states)


def test_each_arc_is_a_link():
    assert len(Network.from_networkx(nx.DiGraph(["AB", "BC"]), STATE).links) == 2
    with pytest.warns(UserWarning, match="both ways between 'A' and 'B'"):
        assert len(Network.from_networkx(nx.DiGraph(["AB", "BA"]), STATE).links) == 2


def test_a_graph_from_topohub_has_lengths():
    path = importlib.resources.files("topohub") / "data/topozoo/Abilene.json"
    graph = nx.node_link_graph(json.loads(path.read_bytes()), edges="edges")
    net = Network.from_networkx(graph, condet.fibre_loss(0.01))
    expected = [10 ** (-dist / 1000) / 2 for *_, dist in graph.edges(data="dist")]
    assert_allclose(net.states[:, 1], expected)


@pytest.mark.parametrize(
    ("attributes", "state", "error", "message"),
    [
        ({}, None, NetworkError, "link 1 from 'B' to 'C' has no state"),
        ({"concurrence": 2}, None, StateError, "link 1 .*between 0 and 1"),
        ({"concurrence": 1j}, None, NetworkError, "link 1 .*not a number"),
        ({"concurrence": np.complex64(1j)}, None, NetworkError, "link 1 .*not a number"),
        ({"concurrence": np.ones(2)}, None, NetworkError, "link 1 .*not a number"),
        ({}, condet.fibre_loss(), NetworkError, "link 1 .*has no length"),
        ({}, lambda link: [link["theta"], 0.5], NetworkError, "link 1 .*look for 'theta'"),
        ({"theta": 0.7}, lambda link: [link["theta"], 0.5], StateError, "link 1 .*sums to 1.2"),
        ({}, lambda link: STATE if link else [1, 0, 0], NetworkError, "link 1 .*one d"),
        ({}, [STATE, STATE], StateError, "state"),
    ],
)
def test_a_bad_link_is_named(attributes, state, error, message):
    graph = nx.Graph([("A", "B", {"theta": 0.5, "length_km": 1}), ("B", "C", attributes)])
    with pytest.raises(error, match=message):
        Network.from_networkx(graph, state)


def test_a_bare_weight_gets_the_function_to_use():
    with pytest.raises(NetworkError, match=r"qubit\(concurrence=link\['weight'\]\)"):
        Network.from_networkx(nx.Graph([("A", "B", {"weight": 0.5})]))


def test_what_networkx_cannot_be_or_hold():
    with pytest.raises(NetworkError, match="needs a networkx graph, not a list"):
        Network.from_networkx([("A", "B")])
    with pytest.raises(NetworkError, match="None"):
        Network([(None, "B", STATE)]).to_networkx()


@pytest.mark.parametrize("kind", [nx.Graph, nx.MultiGraph])
@pytest.mark.parametrize(
    ("attributes", "state"),
    [
        (lambda x: {}, [0.2, 0.7, 0.1]),
        (lambda x: {"concurrence": x}, None),
        (lambda x: {"probability": x}, None),
        (lambda x: {"theta": x}, None),
        (lambda x: {"lambda_1": x / 2, "lambda_2": 1 - x, "lambda_3": x / 2 + 1e-9}, None),
    ],
)
def test_the_quick_way_for_a_bare_graph_agrees_with_the_general_reader(kind, attributes, state):
    rng, graph = np.random.default_rng(0), kind()
    graph.add_nodes_from(["alone", 7, 3])
    for (u, v), x in zip(rng.integers(9, size=(30, 2)).tolist(), rng.random(30), strict=True):
        graph.add_edge(u, v, **attributes(x))
    assert bare_graph(graph, state) is not None
    quick = condet.Network.from_networkx(graph, state)
    general = condet.Network.from_networkx(graph, state, opposite="two")
    assert quick.links == general.links == tuple(graph.edges())
    assert (quick.nodes, quick.unused_attributes) == (general.nodes, general.unused_attributes)
    np.testing.assert_array_equal(quick.states, general.states)
