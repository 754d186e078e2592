import numpy as np
import pytest

import condet
from condet import generators, plot
from condet.plot._schematic import schematic

LINK = [0.9, 0.1]


def network_of(links):
    return condet.Network([(u, v, LINK) for u, v in links])


def test_each_panel_shows_what_is_left():
    figure = plot.reduction(network_of(["AR", "RB", "AB", "BX"]), "A", "B")
    assert [sorted(text.get_text() for text in ax.texts) for ax in figure.axes] == [
        ["0.6", "0.6", "0.6", "A", "B", "R"],
        ["0.36", "0.6", "A", "B"],
        ["0.673", "A", "B"],
    ]
    assert "bound" not in figure.get_suptitle()


def test_a_long_reduction_is_shown_in_twelve_stages():
    axes = plot.reduction(generators.chain(111, LINK), "A", "B").axes
    assert [len(ax.collections[0].get_segments()) for ax in axes] == list(range(111, 0, -10))
    assert axes[-1].get_title("left") == "Steps 101 to 110"


def test_a_bridge_is_labelled_as_a_bound():
    figure = plot.reduction(network_of(["AC", "AD", "CD", "CB", "DB"]), "A", "B")
    assert "lower bound" in figure.get_suptitle()
    assert len(figure.axes) == 4


def test_disconnected_terminals_have_no_links():
    figure = plot.reduction(network_of(["AX", "YB"]), "A", "B")
    assert figure.get_suptitle() == "No path from A to B"
    assert not figure.axes[0].collections[0].get_segments()


@pytest.mark.parametrize("seed", range(5))
def test_the_schematic_joins_the_right_nodes_and_no_two_links_meet(seed):
    net = generators.random_series_parallel(40, LINK, seed=seed)
    result = net.transmit("A", "B")
    drawing = schematic(net, result, result.steps())
    wires = [drawing.wires[link] for link in range(40)]
    for wire, ends in zip(wires, net.links, strict=True):
        assert {drawing.names[wire.start], drawing.names[wire.end]} == set(ends)
    for wire in wires:
        x, y = wire.middle
        heights = np.array([w.lane for w in wires if w.start[0] < x < w.end[0]])
        assert np.count_nonzero(abs(heights - y) < 0.99) == 1
