"""`Plan.gradient`, against differences of the paper's definitions in high precision."""

import functools
import subprocess
import sys
import tracemalloc

import families
import numpy as np
import oracle
import pytest
import topologies
from numpy.testing import assert_allclose, assert_array_equal
from oracle import mp

import condet
from condet import _core, generators

FIGURES = ("g_concurrence", "det_probability", "cep_probability")
TRIANGLE = ["AR", "RB", "AB"]
# A swap of two concentrations, concentrated with a chain of three, and a link that is not used.
NESTED = ["AR", "AR", "RB", "RB", "AC", "CD", "DB", "CE"]


def plan_of(links, swap="fourier"):
    plan = condet.Network([(u, v, [0.9, 0.1]) for u, v in links]).plan("A", "B")
    plan._core = plan._core.with_swap(swap)
    return plan


def differences(plan, states, digits=150, entries=None):
    """Each figure with its gradient, on the side of any tie or 0 that the docstring names."""
    d, steps, swap = len(states[0]), plan._core.steps().tolist(), plan._core.swap
    rules = [functools.partial(oracle.series, swap=swap), oracle.parallel]
    merge = functools.cache(lambda rule, x, y: tuple(rules[rule](x, y)))

    def figures(links):
        values, chances = list(links), [d * min(x) / mp.fsum(x) for x in links]
        for rule, a, b, *_ in steps:
            values.append(merge(rule, values[a], values[b]))
            chances.append([oracle.cep_series, oracle.cep_parallel][rule](chances[a], chances[b]))
        final = oracle.state(values[-1])
        return np.array([d * mp.root(mp.fprod(final), d), d * final[-1], chances[-1]])

    with oracle.digits(digits):
        nudge, step = mp.mpf(10) ** -25, mp.mpf(10) ** -45
        inside = [[mp.mpf(float(v)) or nudge for v in x] for x in states]
        links = [tuple(v * (1 - k * nudge) for k, v in enumerate(x)) for x in inside]
        base, slopes = figures(links), np.zeros((3, len(links), d))
        for link, k in entries or np.ndindex(len(links), d):
            x, h = links[link], links[link][k] * step
            moved = [*links[:link], (*x[:k], x[k] + h, *x[k + 1 :]), *links[link + 1 :]]
            slopes[:, link, k] = oracle.floats((figures(moved) - base) / h)
        return dict(zip(FIGURES, zip(oracle.floats(base), slopes, strict=True), strict=True))


def assert_matches(plan, states, digits=150, floor=0.0):
    """Every entry of every gradient, however small, to a relative 1e-8."""
    for of, (value, slopes) in differences(plan, states, digits).items():
        found = plan.gradient(states, of)
        assert_allclose(found[0], value, rtol=1e-10, atol=floor, err_msg=of)
        noise = floor + 1e-70 * value / np.where(states, states, 1)
        assert (abs(found[1] - slopes) <= 1e-8 * abs(slopes) + noise).all(), (of, found[1], slopes)


def weak(d, n, seed=0):
    return np.random.default_rng(seed).permuted(
        topologies.weak_states(np.random.default_rng(seed), n, d) ** 2, axis=1
    )


def rescaled(weights):
    return weights / weights.sum(axis=-1, keepdims=True)


QUTRITS = [[0.6, 0.3, 0.1], [0.5, 0.3, 0.2], [0.8, 0.15, 0.05]]


@pytest.mark.parametrize(
    ("states", "of", "value", "slopes"),
    [
        (
            [[0.9, 0.1]] * 3,
            "g_concurrence",
            0.672984,
            [[-0.061070, 0.549634], [-0.061070, 0.549634], [-0.212445, 1.912006]],
        ),
        (
            QUTRITS,
            "g_concurrence",
            0.933627,
            [
                [-0.167957, 0.236988, 0.296779],
                [-0.125213, 0.096086, 0.168904],
                [-0.088873, 0.355492, 0.355492],
            ],
        ),
        (
            QUTRITS,
            "det_probability",
            0.724237,
            [
                [-0.366520, 0.517161, 0.647639],
                [-0.273243, 0.209681, 0.368587],
                [-0.193941, 0.775763, 0.775763],
            ],
        ),
    ],
)
def test_the_triangle(states, of, value, slopes):
    found = plan_of(TRIANGLE).gradient(states, of)
    assert_allclose(found[0], value, atol=1e-6)
    assert_allclose(found[1], slopes, atol=1e-6)


@pytest.mark.parametrize(
    ("d", "swap"), [(2, "fourier"), (3, "fourier"), (4, "fourier"), (4, "leja"), (5, "leja")]
)
@pytest.mark.parametrize("decades", [0, 3, 25])
def test_unsorted_and_graded_links(d, swap, decades):
    rng = np.random.default_rng([d, decades])
    states = rescaled(weak(d, len(NESTED)) * 10.0 ** -rng.uniform(0, decades, (len(NESTED), d)))
    # A sum that is only nearly 1 changes the gradient of f(x / Σx) by more than the tolerance.
    assert_matches(plan_of(NESTED, swap), states * (1 + 5e-7), 150 + 4 * decades)


@pytest.mark.parametrize(("ratio", "swap"), [(0.6, "fourier"), (0.02, "fourier"), (0.1, "leja")])
def test_eight_levels(ratio, swap):
    states = condet.geometric(8, ratio * np.array([1, 0.9, 0.3]))
    assert_matches(plan_of(TRIANGLE, swap), states)


@pytest.mark.parametrize(
    "ratios", [(0.9, 0.2), (0.2, 0.9), (0.2, 0.25)], ids=["flat first", "flat second", "both steep"]
)
def test_many_levels(ratios):
    d, entries = 20, [(0, 0), (0, 9), (0, 19), (1, 1), (1, 18)]
    plan, states = plan_of(TRIANGLE), condet.geometric(d, [*ratios, 0.01])
    expected, at = differences(plan, states, 110, entries), tuple(np.transpose(entries))
    for of in FIGURES:
        assert_allclose(plan.gradient(states, of)[1][at], expected[of][1][at], 1e-8, 1e-100)


@pytest.mark.parametrize(
    ("d", "ratios"), [(12, (1e-3, 2e-3)), (64, (0.9, 0.3)), (64, (0.3, 0.9)), (64, (0.1, 0.07))]
)
def test_the_slopes_of_a_swap_add_up_to_those_of_its_g(d, ratios):
    # A product link in parallel changes nothing, but hides from condet that G multiplies.
    states = condet.geometric(d, [*ratios, 0])
    value, slopes = plan_of(TRIANGLE).gradient(states)
    assert_allclose(value, condet.g_concurrence(states[:2]).prod(), rtol=1e-10)
    assert_allclose(slopes[:2], value * (1 / (d * states[:2]) - 1), rtol=1e-8)


@pytest.mark.parametrize("d", [2, 3, 4])
def test_numbers_beyond_the_range_of_floats(d):
    states = rescaled(np.array([[1, *np.linspace(2, 1, d - 1) * 10.0**-k] for k in (170, 160)]))
    states = np.vstack([states, states[:1] ** 0.5 / (states[0] ** 0.5).sum()])
    assert_matches(plan_of(["AR", "RB"]), states[:2], 600, floor=1e-310)
    assert_matches(plan_of(TRIANGLE), states, 600, floor=1e-310)


@pytest.mark.parametrize("d", [2, 3])
def test_a_chain_whose_state_underflows(d):
    link = condet.geometric(d, 0.1)
    n = int(-200 / np.log10(condet.g_concurrence(link)))
    network = generators.chain(n, link)
    value, slopes = network.plan("A", "B").gradient(network.states)
    assert_allclose(value, condet.g_concurrence(link) ** n, rtol=1e-10)
    assert_allclose(slopes, value * (1 / (d * network.states) - 1), rtol=1e-10)


@pytest.mark.parametrize("d", [2, 3, 4])
@pytest.mark.parametrize("kind", ["tied", "maximal", "product", "padded"])
@pytest.mark.parametrize("link", [0, 2, 5])
def test_a_tie_or_a_zero_gets_the_documented_side(d, kind, link):
    states = rescaled(weak(d, len(NESTED), seed=link))
    weights = {
        "tied": [1, 9, 1, 2],
        "maximal": [1] * 4,
        "product": [0, 1, 0, 0],
        "padded": [3, 0, 1, 2],
    }
    states[link] = rescaled(np.array(weights[kind][:d], float))
    assert_matches(plan_of(NESTED), states, floor=1e-15)


@pytest.mark.parametrize("d", [2, 3, 5])
def test_the_slope_of_g_is_infinite_where_one_link_alone_makes_it_0(d):
    product, link = condet.geometric(d, [0, 0.5])
    value, slopes = plan_of(["AR", "RB"]).gradient([link, product])
    assert value == 0
    assert_array_equal(slopes, [[0] * d, [0] + [np.inf] * (d - 1)])
    assert not plan_of(["AR", "RB"]).gradient([product, product])[1].any()
    slopes = plan_of(TRIANGLE).gradient([product, link, product])[1]
    assert_array_equal(slopes[:, 1], [np.inf, 0, np.inf])


def test_at_the_kink_of_a_concentration_it_counts_as_maximal():
    plan = plan_of(["AB", "AB"])
    states = np.array([[0.8, 0.2], [0.625, 0.375]])
    assert_array_equal(plan.gradient(states, "det_probability")[1], 0)
    assert_matches(plan, states + np.array([1e-9, -1e-9]))


@pytest.mark.parametrize("d", [2, 3])
def test_a_chain_of_maximal_links_has_each_links_own_slope(d):
    slopes = plan_of(["AR", "RB"]).gradient(np.full((2, d), 1 / d), "det_probability")[1]
    assert_allclose(slopes, [[-1] * (d - 1) + [d - 1]] * 2)


@pytest.mark.parametrize("d", [2, 3, 4, 6, 18])
@pytest.mark.parametrize("of", FIGURES)
def test_no_family_gives_nan_and_no_row_depends_on_its_batch(d, of):
    plan, rng = plan_of(NESTED), np.random.default_rng(d)
    links = np.concatenate([families.mixed(d, 3), rescaled(weak(d, 60))])
    states = rng.permuted(links[rng.integers(len(links), size=(203 if d < 18 else 9, 8))], axis=2)
    values, slopes = plan.gradient(states, of, threads=1)
    assert not np.isnan(slopes).any()
    assert_allclose(values, getattr(plan.evaluate(states), of), rtol=1e-10, atol=1e-300)
    others = [plan.gradient(states, of, threads=3)]
    others.append(map(np.array, zip(*(plan.gradient(row, of) for row in states), strict=True)))
    try:
        for width in _core.simd_widths():
            _core.set_simd_width(width)
            others.append(plan.gradient(states, of))
    finally:
        _core.set_simd_width(_core.simd_widths()[-1])
    for other_values, other_slopes in others:
        assert_array_equal(other_values, values)
        assert_array_equal(other_slopes, slopes)


def test_a_routes_plan():
    network = generators.lattice(3, 3, [0.9, 0.1])
    states = rescaled(weak(2, len(network.links)))
    plan = network.with_states(states).route("A", "B").plan
    assert len(plan.links) < len(states)
    assert_matches(plan, states)


def test_a_lone_link_and_no_path():
    states = [[0.1, 0.9], [0.7, 0.3]]
    value, slopes = plan_of(["AB", "BC"]).gradient(states, "det_probability")
    assert_allclose([value, *slopes.ravel()], [0.2, 1.8, -0.2, 0, 0])
    value, slopes = plan_of(["AC", "BD"]).gradient(states)
    assert (value, slopes.tolist()) == (0, [[0, 0], [0, 0]])
    plan = condet.Network([], nodes="AB").plan("A", "B")
    assert [x.shape for x in plan.gradient(np.empty((3, 0, 2)))] == [(3,), (3, 0, 2)]
    assert [x.shape for x in plan_of(TRIANGLE).gradient(np.empty((0, 3, 2)))] == [(0,), (0, 3, 2)]


def test_any_layout_is_read_in_blocks(monkeypatch):
    monkeypatch.setattr(condet._pure.gradient, "_BLOCK", 1000)
    plan, states = plan_of(NESTED), rescaled(weak(3, 40 * 50 * 8)).reshape(40, 50, 8, 3)
    for view in (
        states.swapaxes(0, 1),
        states.astype("f4"),
        np.broadcast_to(QUTRITS[0], (99, 8, 3)),
    ):
        expected = plan.gradient(np.array(view, float, order="C"))
        tracemalloc.start()
        values, slopes = plan.gradient(view)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < values.nbytes + slopes.nbytes + 100_000
        assert_array_equal(values, expected[0])
        assert_array_equal(slopes, expected[1])
    states[31, 7, 7, 1] = np.nan
    for view in (states, np.asfortranarray(states)):
        with pytest.raises(condet.StateError, match=r"states\[31, 7, 7, 1\] is nan"):
            plan.gradient(view)


def test_bad_arguments():
    plan = plan_of(TRIANGLE)
    with pytest.raises(condet.CondetError, match=r"of is 'fidelity'\. Give 'g_concurrence'"):
        plan.gradient(QUTRITS, "fidelity")
    with pytest.raises(condet.StateError, match=r"gradient needs \(..., 3, d\)"):
        plan.gradient(QUTRITS[:2])
    with pytest.raises(condet.StateError, match=r"states\[2\] sums to 1.1"):
        plan.gradient([[0.9, 0.1], [0.9, 0.1], [0.9, 0.2]])


CTRL_C = """
import signal, threading
import numpy as np
import condet

plan = condet.generators.chain(2000, [0.5, 0.5]).plan("A", "B")
states = np.random.default_rng(0).dirichlet(np.full({d}, 1e7), ({rows}, 2000))
signal.signal(signal.SIGINT, signal.default_int_handler)
threading.Timer(0.3, signal.raise_signal, [signal.SIGINT]).start()
try:
    plan.gradient(states, "det_probability")
except KeyboardInterrupt:
    print("stopped")
"""


# Each call is many minutes' work.
@pytest.mark.parametrize(("d", "rows"), [(256, 1), (64, 32)])
def test_ctrl_c(d, rows):
    command = [sys.executable, "-c", CTRL_C.format(d=d, rows=rows)]
    assert subprocess.check_output(command, text=True, timeout=60) == "stopped\n"
