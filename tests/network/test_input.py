"""Links of different dimensions, and the names by which terminals are found."""

import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose

from condet import LimitError, Network, NetworkError, StateError

pytestmark = pytest.mark.filterwarnings("error")

STATE = [0.9, 0.1]
BELL, QUTRIT = [0.5, 0.5], [0.5, 0.3, 0.2]
MIXED = [("A", "R", BELL), ("R", "B", BELL), ("B", "C", QUTRIT)]


def test_links_of_different_lengths_are_told_of_d():
    with pytest.raises(StateError, match=r"link 2 .*d="):
        Network(MIXED)


def test_d_concentrates_longer_links():
    assert_allclose(Network(MIXED, d=2).transmit("A", "C").schmidt, BELL)
    assert_allclose(Network([("A", "B", [0.1, 0.7, 0.2])], d=2).states, [[0.7, 0.3]])
    assert_allclose(Network([("A", "B", np.full(300, 1 / 300))], d=2).states, [BELL])
    assert Network([], nodes="A", d=5).d == 5
    graph = nx.Graph([("A", "B", {"lambda_1": 0.7, "lambda_2": 0.2, "lambda_3": 0.1})])
    assert_allclose(Network.from_networkx(graph, d=2).states, [[0.7, 0.3]])


@pytest.mark.parametrize(("d", "error"), [(1, StateError), (2.0, StateError), (257, LimitError)])
def test_a_bad_d_is_refused(d, error):
    with pytest.raises(error):
        Network(MIXED, d=d)


@pytest.mark.parametrize(
    "call",
    [
        lambda net: net.transmit("A", "B"),
        lambda net: net.route("A", "B"),
        lambda net: net.bounds("A", "B").lower,
    ],
)
def test_a_swap_of_padded_links_gets_a_warning(call):
    with pytest.warns(UserWarning, match=r"padded with zeros.*d=2.*-d 2"):
        assert_allclose(call(Network(MIXED, d=3)).schmidt, [0.75, 0.25, 0], atol=1e-15)


def test_padded_links_that_meet_no_swap_get_none():
    net = Network([*MIXED, ("R", "B", BELL), ("C", "D", [1, 0])], d=3)
    net.transmit("A", "R")
    # Two Bell pairs side by side make a full qutrit before the swap.
    assert_allclose(net.transmit("R", "C").schmidt, QUTRIT)
    net.transmit("B", "D")


def test_a_unique_name_or_label_serves_as_a_terminal():
    graph = nx.path_graph(["a", 1, 2, 3, 4])
    names = {"a": {"name": "Elm"}, 1: {"Label": "Oak"}, 2: {"name": "a"}}
    nx.set_node_attributes(graph, {**names, 3: {"name": "Hub"}, 4: {"label": "Hub"}})
    net = Network.from_networkx(graph, STATE)
    plan = net.plan("Elm", "Oak")
    assert (plan.source, plan.target) == ("a", 1)
    assert net.plan("a", 1).links == (0,)
    assert net.all_pairs([("Oak", 2)])["source"].tolist() == [1]
    with pytest.raises(NetworkError, match=r"2 nodes have the name or label 'Hub'.*3, 4"):
        net.plan("Hub", 1)
    with pytest.raises(NetworkError, match="nearest names are: 'Elm'"):
        net.plan("Elmm", 1)
