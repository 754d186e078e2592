"""Making a network, and naming its nodes."""

import copy
import pickle

import numpy as np
import pytest

import condet
from condet import Network, NetworkError, StateError

LINK = [0.9, 0.1]


def test_links_keep_their_order_and_any_hashable_names():
    names = ["A", (1, 2), 7, None, frozenset("x")]
    ends = [(names[1], names[0]), (names[2], names[2]), (names[3], names[4]), (names[0], names[1])]
    network = Network((u, v, [0.1 * (i + 1), 0.9 - 0.1 * i]) for i, (u, v) in enumerate(ends))
    assert network.links == tuple(ends)
    assert set(network.nodes) == set(names)
    np.testing.assert_allclose(network.states[:, 1], [0.1, 0.2, 0.3, 0.4])


def test_a_network_cannot_be_changed():
    u, v, states = np.array([0, 1]), np.array([1, 2]), np.array([LINK, LINK])
    network = Network.from_arrays(u, v, states)
    u[:], states[:] = 2, 0.5
    assert network.links == ((0, 1), (1, 2))
    assert network.transmit(0, 2).concurrence() == pytest.approx(0.36)
    with pytest.raises(ValueError, match="read-only"):
        network.states[0] = 0.5
    with pytest.raises(ValueError, match="WRITEABLE"):
        network.states.flags.writeable = True
    with pytest.raises(AttributeError):
        network.d = 3


@pytest.mark.parametrize(
    "names", [[0, 1, 2], [5, 3, 9], [-4, 0, 2**62], np.array([7, 200, 3], np.uint8)], ids=str
)
def test_from_arrays_keeps_the_integers_as_names(names):
    a, b, c = map(int, names)
    network = Network.from_arrays(names[:2], names[1:], LINK)
    assert network.nodes == tuple(sorted([a, b, c]))
    assert network.links == ((a, b), (b, c))
    assert network.transmit(names[0], c).steps()[0].ends == (a, c)


@pytest.mark.parametrize("name", [3, -1, 2**70, 0.5, "0", None, [0], float("nan")], ids=repr)
def test_from_arrays_knows_only_its_own_integers(name):
    with pytest.raises(NetworkError, match="has no node"):
        Network.from_arrays([0, 2], [2, 4], LINK).plan(name, 4)


def test_a_network_may_have_no_links():
    assert Network.from_arrays([], [], np.empty((0, 3))).d == 3
    result = Network([], nodes="AB").transmit("A", "B")
    assert (result.schmidt.tolist(), result.cep_probability, result.steps()) == ([1, 0], 0, ())


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))])
@pytest.mark.parametrize(
    "network",
    [Network([("A", "B", LINK)], nodes=["alone"]), Network.from_arrays([3], [8], [0.5, 0.3, 0.2])],
    ids=["names", "arrays"],
)
def test_a_copy_is_the_same_network(network, clone):
    network.transmit(*network.links[0])
    twin = clone(network)
    assert (twin.nodes, twin.links) == (network.nodes, network.links)
    np.testing.assert_array_equal(twin.transmit(*twin.links[0]).schmidt, network.states[0])
    assert not twin.states.flags.writeable


@pytest.mark.parametrize(
    ("links", "error", "message"),
    [
        (5, NetworkError, "needs a list"),
        ([("A", "B")], NetworkError, r"link 0 is \('A', 'B'\)"),
        ([("A", "B", LINK), (["A"], "B", LINK)], NetworkError, "link 1 .* hashable"),
        ([("A", "B", LINK), ("B", "C", [0.5, 0.4])], StateError, r"link 1 \('B', 'C'\).* 0.9"),
        ([("A", "B", LINK), ("B", "C", [0.5, 0.3, 0.2])], StateError, "link 1 .* one d"),
        ([("A", "B", 0.9), ("B", "C", 0.1)], StateError, "link 0 .*condet.qubit"),
        ([("A", "B", [LINK, LINK])], StateError, "link 0 .* one state"),
        ([("A", "B", [0.6, 0.8])], StateError, "amplitudes"),
        ([("A", "B", None)], StateError, "link 0 .* None"),
        ([("A", "B", np.full(257, 1 / 257))], condet.LimitError, "256"),
    ],
)
def test_a_bad_link_is_named(links, error, message):
    with pytest.raises(error, match=message):
        Network(links)


@pytest.mark.parametrize(
    ("u", "v", "states", "error", "message"),
    [
        ([0, 1], [1], LINK, NetworkError, "both ends"),
        ([0.5], [1], LINK, NetworkError, "u has .* integers"),
        ([0], ["A"], LINK, NetworkError, "v has .* integers"),
        ([[0]], [[1]], LINK, NetworkError, "flat"),
        ([2**63], [1], LINK, NetworkError, r"2\*\*63"),
        ([0, 1], [1, 2], [LINK] * 3, StateError, "has 2 links"),
        ([0, 1], [1, 2], [LINK, [np.nan, 1]], StateError, r"states\[1, 0\] is nan"),
    ],
)
def test_bad_arrays_are_named(u, v, states, error, message):
    with pytest.raises(error, match=message):
        Network.from_arrays(u, v, states)


@pytest.mark.parametrize(
    ("typed", "nearest"),
    [("london", "London"), ("Pari", "Paris"), (" Berlin", "Berlin#4"), (7, "7")],
)
def test_an_unknown_node_gets_the_nearest_names(typed, nearest):
    network = Network([], nodes=["Berlino", "Berlin#4", "London", "Paris", "7", "Rome"])
    with pytest.raises(NetworkError, match=f"nearest names are: '{nearest}'"):
        network.transmit("Rome", typed)


def test_the_terminals_must_differ():
    with pytest.raises(NetworkError, match="two different nodes"):
        Network([("A", "A", LINK)]).transmit("A", "A")
