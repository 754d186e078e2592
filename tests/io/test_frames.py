"""Tables in memory: their index, and the names that a file's reader would have tidied."""

import networkx as nx
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import condet

pytestmark = pytest.mark.filterwarnings("error")

LINKS = pd.DataFrame({"source": ["A", "B"], "target": ["B", "C"], "concurrence": [0.6, 0.8]})


@pytest.mark.parametrize("drop", [True, False])
@pytest.mark.parametrize("index", ["source", "concurrence", ["target", "source"]], ids=str)
def test_a_named_index_is_a_column(index, drop):
    net = condet.read_network(LINKS.set_index(index, drop=drop))
    assert net.links == (("A", "B"), ("B", "C"))
    assert_allclose(net.states[:, 1], [0.1, 0.2])


def test_a_fidelity_in_the_index_is_not_dropped():
    with pytest.warns(UserWarning, match="'fidelity' = 0.9, which is ignored"):
        condet.read_network(LINKS.assign(fidelity=0.9).set_index("fidelity"))


@pytest.mark.parametrize("ends", [([1, 2], ["2", "3"]), (["A", "B"], [" B", " C"])])
def test_a_node_that_falls_in_two_gets_a_warning(ends):
    with pytest.warns(UserWarning, match="are nearly the same"):
        net = condet.read_network(LINKS.assign(source=ends[0], target=ends[1]))
    assert len(net.nodes) == 4


def test_an_adjacency_matrix_is_no_list_of_links():
    with pytest.raises(condet.FileFormatError, match="from_pandas_adjacency"):
        condet.read_network(nx.to_pandas_adjacency(nx.path_graph(3)), [0.9, 0.1])
    rows = pd.DataFrame([(0, 1, 0.6), (1, 2, 0.6), (2, 0, 0.6)])
    assert condet.read_network(rows, weight="concurrence").links == ((0, 1), (1, 2), (2, 0))
