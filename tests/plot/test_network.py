import itertools
from importlib import resources

import networkx as nx
import numpy as np
import pytest
from matplotlib import pyplot

import condet
from condet import generators, plot
from condet.plot._layout import lay_out

LINK = [0.9, 0.1]


def network_of(links, **options):
    return condet.Network([(u, v, LINK) for u, v in links], **options)


def placed(links, **places):
    graph = nx.MultiGraph(links)
    nx.set_node_attributes(graph, places)
    return condet.Network.from_networkx(graph, LINK)


def links_by_role(ax):
    """The names at the ends of the lines under each legend entry."""
    names = {text.xy: text.get_text() for text in ax.texts}

    def ends(curve):
        found = (
            min(names, key=lambda xy, end=end: np.hypot(*(end - xy))) for end in curve[[0, -1]]
        )
        return "".join(sorted(names[xy] for xy in found))

    lines, labels = ax.get_legend_handles_labels()
    return {
        label: sorted(map(ends, line.get_segments()))
        for line, label in zip(lines, labels, strict=True)
    }


def test_used_unused_and_cut_links_are_told_apart():
    states = {"AC": 0.7, "AD": 0.7, "CD": 0.1, "CB": 0.9, "DB": 0.9, "BX": 0.9}
    net = condet.Network([(u, v, condet.qubit(concurrence=c)) for (u, v), c in states.items()])
    ax = plot.network(net, "A", "B")
    assert links_by_role(ax) == {
        "used by DET (4)": ["AC", "AD", "BC", "BD"],
        "unused (2)": ["BX", "CD"],
        "cut (2)": ["AC", "AD"],
    }
    assert "at least" in ax.get_title()
    # In grey, too.
    assert len({line.get_linewidth()[0] for line in ax.get_legend_handles_labels()[0]}) == 3


def test_parallel_links_and_loops_are_distinct_on_the_page():
    ax = plot.network(network_of(["AB", "BA", "AB", "BB", "BB"]))
    middles = [ax.transData.transform(c[len(c) // 2]) for c in ax.collections[0].get_segments()]
    assert len(middles) == 5
    assert min(np.hypot(*(a - b)) for a, b in itertools.combinations(middles, 2)) > 5


def test_labels_of_a_real_network_do_not_overlap():
    path = resources.files("topohub") / "data/topozoo/Surfnet.json"
    ax = plot.network(condet.read_network(path, LINK))
    ax.figure.draw_without_rendering()
    boxes = [text.get_window_extent() for text in ax.texts]
    assert len(boxes) > 45
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))


def test_longitude_shrinks_with_latitude_and_crosses_the_date_line():
    places = {"A": (179, 59), "B": (-179, 59), "C": (179, 62)}
    net = placed(
        ["AB", "AC"], **{n: {"longitude": x, "latitude": y} for n, (x, y) in places.items()}
    )
    a, b, c = lay_out(net, None).points
    np.testing.assert_allclose([b - a, c - a], [[1, 0], [0, 3]], atol=1e-12)


def test_a_node_without_coordinates_goes_between_its_neighbours_and_is_marked():
    net = placed(["AR", "RB"], A={"x": 0, "y": 0}, B={"x": 10, "y": 4})
    np.testing.assert_allclose(lay_out(net, None).points, [[0, 0], [5, 2], [10, 4]], atol=0.3)
    assert plot.network(net).get_legend_handles_labels()[1] == ["no coordinates"]


@pytest.mark.parametrize(
    "net",
    [
        placed(["AB", "BC"], A={"x": 1, "y": 1}, B={"x": 1, "y": 1}, C={"x": 2, "y": 1}),
        placed(["AB"], A={"x": "east", "y": 1}, B={"x": float("inf"), "y": 1}),
        network_of(["AB", "CD", "DE"], nodes="XYZ"),
        generators.flower(2, 2, 2, LINK),
    ],
)
def test_every_node_has_its_own_place(net):
    points = lay_out(net, None).points
    nearest = min(np.hypot(*(a - b)) for a, b in itertools.combinations(points, 2))
    assert nearest > 0.01 * np.ptp(points, axis=0).max()


@pytest.mark.parametrize("n_links", [1, 6, 1500])
def test_a_chain_runs_from_the_source_on_the_left(n_links):
    net = condet.Network.from_arrays(np.arange(n_links), np.arange(n_links) + 1, LINK)
    assert (np.diff(lay_out(net, (n_links, 0)).points[:, 0]) < 0).all()


def test_a_lone_node_is_drawn():
    assert [text.get_text() for text in plot.network(network_of(["AA"])).texts] == ["A"]


def test_it_draws_on_the_given_axes():
    figure, (left, right) = pyplot.subplots(1, 2)
    assert plot.network(network_of(["AB"]), ax=right) is right
    assert right.collections
    assert not left.collections
    assert pyplot.get_fignums() == [figure.number]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: plot.network(network_of(["AB"]), "A"), "both source and target"),
        (lambda: plot.network(network_of(["AB"]), "A", "Z"), "no node 'Z'"),
        (lambda: plot.network(nx.path_graph(2)), "expected a condet.Network"),
        (lambda: plot.network(network_of(["AB"]), ax="left"), "one matplotlib Axes"),
        (lambda: plot.network(generators.chain(100_001, LINK)), "limit of 100,000"),
    ],
)
def test_bad_input_opens_no_figure(call, words):
    with pytest.raises(condet.CondetError, match=words):
        call()
    assert not pyplot.get_fignums()
