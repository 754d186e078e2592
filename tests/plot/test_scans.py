import io

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.colors import LogNorm
from matplotlib.text import Text

import condet
from condet import plot

LINK = [0.9, 0.1]
BRIDGE = ["AC", "AD", "CD", "CB", "DB"]


def network_of(links, state=LINK):
    return condet.Network([(u, v, state) for u, v in links])


def curves(ax):
    return {line.get_label(): line.get_ydata() for line in ax.lines}


def names(ax):
    return [tick.get_text() for tick in ax.get_yticklabels()]


def marked(ax, marks):
    return {names(ax)[int(x)] + names(ax)[int(y)] for x, y in marks.get_xydata()}


def test_sweep_draws_det_and_cep_in_order_of_quality():
    _, given = pyplot.subplots()
    ax = plot.sweep(network_of(["AR", "RB"]), "A", "B", [0.8, 0.6], over="concurrence", ax=given)
    assert ax is given
    assert curves(ax) == {
        "DET": pytest.approx([1 - (1 - 0.6**4) ** 0.5, 1 - (1 - 0.8**4) ** 0.5]),
        "CEP": pytest.approx([0.2**2, 0.4**2]),
    }
    assert ax.lines[0].get_linestyle() != ax.lines[1].get_linestyle()


def test_sweep_across_a_bridge_names_its_bounds():
    assert curves(plot.sweep(network_of(BRIDGE), "A", "B", [0.2])) == {
        "DET (lower bound)": pytest.approx([2 - (1 + (1 - 0.6**4) ** 0.5) ** 2 / 2]),
        "CEP": pytest.approx([0.08864]),
        "Upper bound": pytest.approx([0.38]),
    }


def test_sweep_of_a_chain_has_the_upper_bound_of_all_its_links():
    ax = plot.sweep(network_of(["AR", "RS", "ST", "TB"]), "A", "B", [0.6, 0], over="concurrence")
    handles, labels = ax.get_legend_handles_labels()
    (upper,) = handles[labels.index("Upper bound")].get_segments()
    np.testing.assert_allclose(upper, [[0, 0], [0.6, 0.6**4]], atol=1e-12)
    assert "meets the upper bound on the G-concurrence, so is optimal" in ax.get_title()


@pytest.mark.parametrize(("links", "optimal"), [(["AB", "AB"], True), (BRIDGE, False)])
def test_sweep_says_whether_det_meets_the_upper_bound_drawn(links, optimal):
    title = plot.sweep(network_of(links), "A", "B", [0, 0.2, 1]).get_title()
    assert ("meets this upper bound" in title) == ("optimal" in title) == optimal


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"values": []}, "one or more"),
        ({"values": 0.5}, "flat list"),
        ({"values": [2]}, "from 0 to 1"),
        ({"over": "theta"}, "cannot sweep pure links over"),
        ({"over": "concurrence", "d": 3}, "only a qubit"),
    ],
)
def test_sweep_refuses_bad_input(options, words):
    with pytest.raises(condet.CondetError, match=words):
        plot.sweep(network_of(["AB"]), "A", "B", **options)


def test_gain_takes_a_data_frame():
    table = pd.DataFrame(network_of(["AR", "RB"]).all_pairs())
    ax = plot.pairs(table.iloc[1:])
    assert names(ax) == ["A", "B", "R"]
    gain = (1 - (1 - 0.6**4) ** 0.5) / 0.04
    ratios = 10 ** ax.images[0].get_array().filled(np.nan)
    np.testing.assert_allclose(ratios[1], [gain, np.nan, 1])


@pytest.mark.parametrize("gains", [(1, 200, 7), (0.5, 1, 16), (0.01, 0.1, 1), (50, 80, 400)])
def test_the_gain_scale_spans_just_the_gains_and_keeps_its_colours(gains):
    table = network_of(["AR", "RB"]).all_pairs()
    image = plot.pairs(table | {"cep_probability": table["det_probability"] / gains}).images[0]
    np.testing.assert_allclose(10 ** np.array(image.get_clim()), [min(gains), max(gains)])
    for gain in gains:
        red, _, blue, _ = image.to_rgba(np.log10(gain))
        assert np.sign(round(blue - red, 1)) == np.sign(gain - 1)
    words = image.colorbar.ax.get_ylabel()
    assert ("CEP ahead" in words, "DET ahead" in words) == (min(gains) < 1, max(gains) > 1)


@pytest.mark.parametrize("p", [0.2, 1e-9])
def test_nodes_are_sorted_so_that_neighbours_stand_together(p):
    net = network_of(["CD", "FG", "AB", "DE", "BC", "EF"], condet.qubit(probability=p))
    table = net.all_pairs()
    ax = plot.pairs(table, "cep_probability")
    assert "".join(names(ax)) in ("ABCDEFG", "GFEDCBA")
    np.testing.assert_allclose(ax.images[0].get_array()[0, 1:], p ** np.arange(1, 7))


def test_a_gain_comes_with_the_size_of_its_two_sides():
    ax = plot.pairs(network_of(["AR", "RB"], condet.qubit(probability=1e-25)).all_pairs())
    assert "DET: 2×10⁻⁵⁰ to 1×10⁻²⁵" in ax.get_title()
    assert "CEP: 1×10⁻⁵⁰ to 1×10⁻²⁵" in ax.get_title()
    (beside,) = (other for other in ax.figure.axes if other.images and other is not ax)
    assert beside.images[0].get_array().min() == pytest.approx(2e-50, rel=1e-6, abs=0)


def test_pairs_that_meet_their_upper_bound_are_crossed():
    table = network_of(["AR", "RB"]).all_pairs()
    ax = plot.pairs(table | {"g_concurrence_upper": np.array([0.6, 0.6, 0.7])}, "g_concurrence")
    assert marked(ax, ax.lines[0]) == {"AR", "RA"}
    assert "optimal" in ax.texts[0].get_text()


def test_a_table_of_lower_bounds_alone_shows_dets_probability():
    ax = plot.pairs(network_of(BRIDGE).all_pairs(lower_only=True))
    assert ax.get_title() == "Probability of a maximal pair by DET"
    assert "lower bound" in ax.texts[0].get_text()


def test_exact_pairs_are_dotted_where_others_are_bounds():
    ax = plot.pairs(network_of(BRIDGE).all_pairs())
    dotted = marked(ax, ax.lines[0])
    assert dotted == {u + v for u in "ABCD" for v in "ABCD" if u != v} - {"AB", "BA"}
    assert "lower bound" in ax.texts[0].get_text()


def test_an_upper_bound_is_never_marked_as_exact():
    ax = plot.pairs(network_of(BRIDGE).all_pairs(), "g_concurrence_upper")
    assert not ax.lines
    assert not ax.texts


@pytest.mark.parametrize("gain", [0.02, 0.9, 1, 1.3, 7, 99, 100, 1e13])
def test_the_gain_scale_is_labelled_with_its_ratios(gain):
    table = network_of(["AR", "RB"]).all_pairs()
    table["cep_probability"] = table["det_probability"] / [1, gain, 1]
    bar = plot.pairs(table).images[0].colorbar
    labels = [text.get_text() for text in bar.ax.get_yticklabels()]
    assert 3 <= len(labels) <= 11
    for power, text in zip(bar.get_ticks(), labels, strict=True):
        ratio = float(text.replace("$10^{", "1e").removesuffix("}$"))
        assert np.log10(ratio) == pytest.approx(power)


def test_a_gain_of_figures_too_small_for_a_float_is_blank():
    table = network_of(["AR", "RB"], condet.qudit(3, probability=1e-200)).all_pairs()
    assert plot.pairs(table).images[0].get_array().mask[0].tolist() == [True, False, True]


@pytest.mark.parametrize("length", [1, 13, 40])
def test_the_heat_map_fits_its_page(length):
    table = network_of([(u * length, v * length) for u, v in BRIDGE]).all_pairs()
    figure = plot.pairs(table).figure
    figure.draw_without_rendering()
    assert all(figure.bbox_inches.contains(*corner) for corner in figure.get_tightbbox().corners())


def test_the_note_that_every_pair_is_optimal_fits_its_page():
    ax = plot.pairs(network_of(["AR", "RB"]).all_pairs())
    ax.figure.draw_without_rendering()
    assert "Every pair meets its upper bound" in ax.texts[0].get_text()
    assert ax.texts[0].get_window_extent().x0 >= 0


def test_estimates_are_counted():
    table = network_of(["AR", "RB"]).all_pairs() | {"cep_exact": np.array([True, False, False])}
    assert "estimate for 2 of the pairs" in plot.pairs(table).texts[0].get_text()


def test_above_qutrits_a_pair_is_not_mirrored():
    table = network_of(["AR", "RB"], [0.4, 0.3, 0.2, 0.1]).all_pairs()
    assert plot.pairs(table).images[0].get_array().count() == 3


def test_figures_across_many_decades_get_a_logarithmic_scale():
    table = network_of(["AR", "RB"], condet.qubit(probability=1e-9)).all_pairs()
    assert isinstance(plot.pairs(table, "det_probability").images[0].norm, LogNorm)


def test_pairs_with_no_entanglement_are_blank():
    ax = plot.pairs(network_of(["AB"], [1, 0]).all_pairs())
    ax.figure.draw_without_rendering()
    assert ax.images[0].get_array().count() == 0


def test_pairs_refuses_bad_input():
    net = network_of(["AB"])
    with pytest.raises(condet.CondetError, match="all_pairs"):
        plot.pairs(net)
    with pytest.raises(condet.CondetError, match="no rows"):
        plot.pairs(net.all_pairs([]))
    with pytest.raises(condet.CondetError, match=r"Choose one of: gain, .*g_concurrence"):
        plot.pairs(net.all_pairs(), "source")


@pytest.mark.parametrize("name", ["network", "reduction", "sweep", "pairs"])
def test_names_stay_text_in_every_picture(name):
    # As a formula the first name would not parse, and a control character is not valid in SVG.
    source, target = r"$\nope{x$", "B\x1b"
    net = network_of([(source, "$_$"), ("$_$", target)])
    arguments = [net.all_pairs()] if name == "pairs" else [net, source, target]
    figure = getattr(plot, name)(*arguments).figure
    svg = io.StringIO()
    figure.savefig(svg, format="svg")
    assert "\x1b" not in svg.getvalue()
    shown = " ".join(text.get_text() for text in figure.findobj(Text))
    assert source in shown
    assert r"B\x1b" in shown


def test_the_heat_map_marks_unfinished_searches_and_undecided_gains():
    table = network_of(["AR", "RB"]).all_pairs() | {
        "converged": np.array([True, True, False]),
        "cep_exact": np.array([True, False, True]),
        "cep_low": np.array([0.2, 0.01, 0.2]),
        "cep_high": np.array([0.2, 0.09, 0.2]),
    }
    ax = plot.pairs(table)
    marks = {line.get_marker(): marked(ax, line) for line in ax.lines}
    assert marks == {"^": {"RB", "BR"}, "o": {"AB", "BA"}}
    assert "interval is 0.01 to 0.09" in ax.texts[0].get_text()


def test_a_sweep_of_qubits_has_the_adaptive_curve_and_marks_unfinished_searches():
    ax = plot.sweep(network_of(["AR", "RB"]), "A", "B", [0.2, 0.5])
    drawn = dict(zip(*ax.get_legend_handles_labels()[::-1], strict=True))
    np.testing.assert_allclose(drawn["Adaptive"].get_segments()[0], [[0.2, 0.2], [0.5, 0.5]])
    lattice = condet.generators.lattice(5, 5, LINK)
    table = lattice.sweep("A", "B", condet.qubit(probability=[0.2, 1]), effort=1e-9, samples=64)
    ax = plot.sweep(lattice, "A", "B", [0.2, 1], table=table)
    drawn = dict(zip(*ax.get_legend_handles_labels()[::-1], strict=True))
    assert drawn["Search cut short"].get_offsets()[:, 0].tolist() == [0.2]
    assert "CEP (estimate)" in drawn


def test_qudits_have_the_adaptive_curve_and_an_estimate_has_its_interval():
    ax = plot.sweep(network_of(["AR", "RB"]), "A", "B", [0.3], d=3)
    drawn = dict(zip(*ax.get_legend_handles_labels()[::-1], strict=True))
    np.testing.assert_allclose(drawn["Adaptive"].get_segments()[0], [[0.3, 0.12]])
    net = condet.generators.crossing("square", 14, condet.qudit(3, 0.55))
    options = {"adaptive": True, "effort": 0.01, "samples": 500}
    table = net.sweep("A", "B", condet.qudit(3, [0.5, 0.55]), **options)
    ax = plot.sweep(net, "A", "B", [0.5, 0.55], table=table)
    bands = [{*path.vertices[:, 1]} for band in ax.collections for path in band.get_paths()]
    assert {*table["adaptive_low"], *table["adaptive_high"]} in bands
    ax = plot.pairs(net.all_pairs([("A", "B")], **options), "adaptive_probability")
    texts = [text.get_text() for text in ax.figure.findobj(lambda part: hasattr(part, "get_text"))]
    assert "widest 99% interval" in " ".join(texts)


def test_a_finished_table_is_drawn_whole_with_no_second_scan(monkeypatch):
    net = network_of(BRIDGE)
    table = net.sweep("A", "B", condet.qubit(probability=[0.2, 0.5]), adaptive=True)
    monkeypatch.setattr(condet.Network, "sweep", None)
    handles, labels = plot.sweep(net, "A", "B", [0.2, 0.5], table=table).get_legend_handles_labels()
    assert [name.split()[0] for name in labels[:3]] == ["DET", "CEP", "Adaptive"]
    assert handles[2].get_segments()[0][:, 1].tolist() == table["adaptive_probability"].tolist()


def test_cells_across_many_decades_are_drawn_in_their_own_colours():
    table = network_of(["AB", "BC", "CD", "DE"], condet.qubit(probability=1e-20)).all_pairs()
    ax = plot.pairs(table, "cep_probability")
    ax.figure.canvas.draw()
    pixels = np.asarray(ax.figure.canvas.buffer_rgba())[::-1]
    x, y = ax.transData.transform([(column, 0) for column in range(1, 5)]).astype(int).T
    # The probabilities are 1e-20 to 1e-80, so they are evenly spaced on the scale.
    expected = ax.images[0].get_cmap()(np.linspace(1, 0, 4), bytes=True)
    np.testing.assert_allclose(pixels[y, x].astype(int), expected, atol=3)


def test_qudits_can_be_swept_over_their_ratio():
    ax = plot.sweep(network_of(["AR", "RB"]), "A", "B", [0.5, 1], over="ratio", d=3)
    assert ax.get_xlabel() == "Ratio of each link"
    assert ax.lines[1].get_ydata() == pytest.approx([9 / 49, 1])
