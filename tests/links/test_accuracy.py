"""The accuracy table, against the oracle, at every SIMD width that this machine has."""

import math

import families
import numpy as np
import oracle
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import condet
from condet import _core

RULES = ["series", "parallel"]
LEAST_NORMAL = np.finfo(float).tiny


def promise(d):
    """The relative error of one rule, in each Schmidt number."""
    return 1e-14 if d == 2 else 1e-11


@pytest.fixture
def widths():
    """Selects each width in turn. A loop, not a parameter, so that the oracle runs only once."""

    def select_each():
        for name in _core.simd_widths():
            _core.set_simd_width(name)
            yield name

    yield select_each()
    _core.set_simd_width(_core.simd_widths()[-1])


def assert_states(result):
    assert np.all(result >= 0)
    assert np.all(np.diff(result) <= 0)
    assert_allclose(result.sum(axis=-1), 1, rtol=1e-13)


def assert_accurate(rule, x, y, widths):
    """Each pair is as accurate as promised: alone, in a batch, and with its two states swapped."""
    exact = np.array(
        [oracle.floats(getattr(oracle, rule)(a, b)) for a, b in zip(x, y, strict=True)]
    )
    allowed = promise(x.shape[-1]) * np.maximum(exact, LEAST_NORMAL)
    function = getattr(condet, rule)
    for width in widths:
        alone = np.array([function(a, b) for a, b in zip(x, y, strict=True)])
        for result in (alone, function(x, y), function(y, x)):
            assert_states(result)
            worst = (np.abs(result - exact) / allowed).max(axis=-1)
            row = worst.argmax()
            assert worst[row] <= 1, f"{width}: {rule}({x[row].tolist()}, {y[row].tolist()})"


@pytest.mark.parametrize("d", range(2, 17))
@pytest.mark.parametrize("rule", RULES)
def test_all_families_crossed(rule, d, widths):
    _, x, y = families.crossed(d, n={2: 20, 3: 6, 4: 2}.get(d, 1))
    # The oracle's S costs d³, so d = 9 to 16 share the pairs of families among them.
    rows = slice(d - 9, None, 8) if rule == "series" and d >= 9 else slice(None)
    assert_accurate(rule, x[rows], y[rows], widths)


@pytest.mark.parametrize(
    "weights",
    [
        [1, 1e-20, 1e-60],
        [1, 1, 1e-30],
        [1, 1e-30, 1e-30],
        [1, 1, 1e-30, 1e-30],
        [1, 1, 1, 1e-25, 1e-25, 1e-25],
        [1, 1, 1, 1, 1e-30, 1e-30, 1e-30, 1e-30],
        [1, 1, 0, 0],
        [1, 1e-139],
        [1 + 1e-8, 1],
        [1 + 1e-8, 1, 1 - 1e-8],
    ],
    ids=str,
)
@pytest.mark.parametrize("rule", RULES)
def test_inputs_that_defeat_general_solvers(rule, weights, widths):
    x = np.array([weights]) / np.sum(weights)
    assert_accurate(rule, x, x, widths)


@pytest.mark.parametrize("d", range(2, 17))
def test_the_smallest_schmidt_numbers_of_many_pairs(d, widths):
    # S has two invariants that its smallest entries dominate, and that need no oracle:
    # Σ 1/λ = Σ 1/x · Σ 1/y / d², and Π λ = d^d Π x Π y.
    tolerance = promise(d)
    _, x, y = families.crossed(d, n=30, seed=1)
    above = x[:, -1] * y[:, -1] > 1e-300
    x, y = x[above], y[above]
    for width in widths:
        result = condet.series(x, y)
        expected = (1 / x).sum(axis=-1) * (1 / y).sum(axis=-1) / d**2
        assert_allclose((1 / result).sum(axis=-1), expected, rtol=tolerance, err_msg=width)
        ratio = (result / (d * x * y)).prod(axis=-1)
        assert_allclose(ratio, 1, rtol=d * tolerance, err_msg=width)


@pytest.mark.parametrize("d", [3, 4])
def test_roots_that_draw_together_as_a_closed_form_hands_over(d, widths):
    rng = np.random.default_rng(d)
    # Two plateaus, each tilted by up to its own height, or not at all.
    steps = np.arange(d) >= rng.integers(1, d, (2, 150, 1))
    tilts = 10 ** -rng.uniform(0, 3, (2, 150, 1)) * rng.integers(2, size=(2, 150, 1))
    heights = np.where(steps, rng.random((2, 150, 1)) ** rng.choice([0.2, 1, 20], (150, 1)), 1)
    x, y = condet.normalize(heights * (1 + tilts * rng.random((2, 150, d))))
    assert_accurate("series", x, y, widths)


@pytest.mark.parametrize("swap", ["fourier", "leja"])
def test_flat_ququarts_however_their_roots_cluster(swap):
    rng, n = np.random.default_rng(4), 20_000
    # Plateaus that are tilted or not, at any distance from the maximal state.
    tilts = 10 ** -rng.uniform(0, 12, (2, n, 1)) * rng.integers(2, size=(2, n, 1))
    shapes = rng.integers(3, size=(2, n, 4)) + tilts * rng.random((2, n, 4))
    x, y = condet.normalize(1 + shapes * 10 ** (-15 * rng.random((2, n, 1)) ** 4) * 0.6)
    _core.precise_log_series(swap, x, y, logs := np.empty_like(x), None)
    result = condet.series(x, y, swap=swap)
    assert_states(result)
    assert_allclose(result, np.exp(logs), rtol=1e-12)


@pytest.mark.parametrize("faint", [0.0, -0.0, 1e-300, 1e-140])
@pytest.mark.parametrize("d", [2, 3, 4, 5])
@pytest.mark.parametrize("rule", RULES)
def test_product_links_are_told_from_faint_ones_in_a_batch(rule, d, faint, widths):
    function, rng = getattr(condet, rule), np.random.default_rng(d)
    x, y = (families.draw("random", d, 128, seed) for seed in (1, 2))
    x[rng.random(128) < 0.3] = y[rng.random(128) < 0.3] = [1] + [faint] * (d - 1)
    alone = np.array([function(a, b) for a, b in zip(x, y, strict=True)])
    for width in widths:
        assert function(x, y).tobytes() == alone.tobytes(), width


@pytest.mark.parametrize("d", range(2, 65))
def test_the_lane_kernels_agree_with_nalgebras_eigensolver(d, widths):
    _, x, y = families.crossed(d, seed=4)
    rows = slice(d % 3, None, 3) if d > 16 else slice(None)
    # Pairs that are both steep take the slow path, which is no lane kernel.
    flat = np.maximum(x[rows, -1], y[rows, -1]) > (1e-7 if d > 12 else -1)
    x, y = x[rows][flat], y[rows][flat]
    expected = condet.series(x, y, method="nalgebra")
    for width in widths:
        assert_allclose(condet.series(x, y), expected, rtol=0, atol=1e-13, err_msg=width)


def steep_pair(names, d):
    return [families.draw(name, d, 1, seed)[0] for seed, name in enumerate(names)]


@pytest.mark.parametrize(
    ("d", "names"),
    [
        (14, ["halved", "halved"]),
        (20, ["halved", "geometric"]),
        (24, ["rank_deficient", "halved"]),
        (32, ["halved", "haar"]),
    ],
    ids=str,
)
def test_the_steepest_links_in_middling_d(d, names, widths):
    x, y = steep_pair(names, d)
    assert_accurate("series", x[None], y[None], widths)


@pytest.mark.parametrize(("d", "n"), [(9, 600), (17, 100), (48, 8)])
def test_clusters_of_small_numbers_as_the_eigensolve_hands_over(d, n):
    # Their errors add up in the least Schmidt number. The slow path's method is another
    # algorithm altogether, and is itself held to mpmath below.
    rng = np.random.default_rng(d)
    plateaus = np.arange(d) >= rng.integers(1, d, (2, n, 1))
    heights = np.where(plateaus, 10 ** -rng.uniform(1, 3, (2, n, 1)), 1)
    tilts = rng.choice([0, 1e-6, 0.1], (2, n, 1))
    x, y = condet.normalize(heights * (1 + tilts * rng.random((2, n, d))))
    _core.precise_log_series("fourier", x, y, logs := np.empty_like(x), None)
    assert_allclose(condet.series(x, y), np.exp(logs), rtol=1e-11)


def test_a_swap_that_loses_fourteen_digits_in_floats():
    x = condet.normalize(0.2 ** np.arange(64))
    with oracle.digits(130):
        assert oracle.relative_error(condet.series(x, x), oracle.series(x, x)) < 1e-11


@pytest.mark.parametrize("d", [3, 4, 7, 12, 13])
def test_the_slow_paths_method_on_easy_and_hard_pairs_alike(d):
    _, x, y = families.crossed(d, names=families.FAMILIES | families.STEEP)
    x, y = (part[:: d - 2 if d > 4 else 1].copy() for part in (x, y))
    _core.precise_log_series("fourier", x, y, found := np.empty_like(x), None)
    expected = [oracle.logs(oracle.series(a, b)) for a, b in zip(x, y, strict=True)]
    assert_allclose(found, expected, rtol=0, atol=1e-11)


def dual(x):
    return condet.normalize(1 / x)


@pytest.mark.parametrize(
    ("d", "names"),
    [
        (65, ["geometric", "stepped"]),
        (96, ["halved", "halved"]),
        (127, ["graded", "random"]),
        (256, ["haar", "random"]),
    ],
    ids=str,
)
def test_large_d_against_the_determinant_and_the_dual_state(d, names):
    # mpmath would take hours. But the matrix's inverse is that of the links 1/x and 1/y, so a swap
    # of those must give 1/λ, and it finds as its largest numbers what this one found as its least.
    x, y = steep_pair(names, d)
    result = condet.series(x, y)
    assert_states(result)
    assert abs(math.fsum(np.log(result / (d * x * y)))) < 1e-11 * math.sqrt(d)
    assert_allclose(dual(condet.series(dual(x), dual(y))), result, rtol=2e-11)


@pytest.mark.parametrize(("d", "step"), [(17, 1), (24, 1), (64, 2), (65, 3), (127, 8), (256, 13)])
def test_concentration_in_large_d(d, step, widths):
    _, x, y = families.crossed(d)
    x, y = x[::step], y[::step]
    expected = []
    for a, b in zip(x, y, strict=True):
        # The paper's rule, with what is left summed afresh, so that floats keep every digit.
        products = np.sort(np.outer(a, b), axis=None)[::-1].astype(np.longdouble)
        shares = np.cumsum(products[::-1])[::-1][:d] / np.arange(d, 0, -1)
        kept = np.argmax(products[:d] <= shares)
        expected.append(np.r_[products[:kept], np.full(d - kept, shares[kept])].astype(float))
    for width in widths:
        result = condet.parallel(x, y)
        assert_states(result)
        assert_allclose(result, expected, rtol=1e-11, err_msg=width)


@pytest.mark.parametrize("d", [2, 3, 4, 5, 8, 9])
@pytest.mark.parametrize("rule", RULES)
def test_entries_of_any_size_that_a_float_can_hold(rule, d, widths):
    rng = np.random.default_rng(d)
    sizes = [0, 5e-324, 1e-310, 1e-300, 1e-200, 1e-160, 1e-150, 1e-105, 1e-80, 1e-10, 0.3]
    weights = rng.choice(sizes, (2, 80 if d <= 4 else 16, d))
    weights[..., 0] = 1
    assert_accurate(rule, *(weights / weights.sum(axis=-1, keepdims=True)), widths)


@pytest.mark.parametrize("d", [2, 3, 4, 8, 12, 20])
def test_a_chain_that_underflows_ends_as_a_product_state(d, widths):
    link = np.sqrt(families.draw("ill_conditioned", d, 4))
    link /= link.sum(axis=-1, keepdims=True)
    for _ in widths:
        state = link
        for _ in range(40):
            state = condet.series(state, state)
            assert_states(state)
        assert_allclose(state, np.tile(np.eye(d)[0], (4, 1)), rtol=0, atol=0)


@pytest.mark.parametrize("d", [2, 3, 4, 7, 8, 9, 16, 20])
@pytest.mark.parametrize("rule", RULES)
def test_a_row_does_not_depend_on_its_batch_or_on_threads(rule, d, widths):
    function = getattr(condet, rule)
    _, x, y = families.crossed(d, n=2, seed=2)
    rows = np.random.default_rng(d).integers(len(x), size=300_000 // d**2)
    for width in widths:
        alone = np.array([function(a, b) for a, b in zip(x, y, strict=True)])
        for size in (1, 2, 3, 7, 8, 9, 31, 33, 257):
            assert_array_equal(function(x[rows[:size]], y[rows[:size]]), alone[rows[:size]], width)
        for threads in (1, 2, 3):
            assert_array_equal(function(x[rows], y[rows], threads=threads), alone[rows], width)


@pytest.mark.parametrize("d", [3, 4])
def test_a_few_hard_rows_among_many_keep_their_bits(d, widths):
    x, y = (families.draw("random", d, 2000, seed) for seed in (1, 2))
    _, x[7::37], y[7::37] = (part[:54] for part in families.crossed(d, seed=5))
    for width in widths:
        alone = [condet.series(a, b) for a, b in zip(x, y, strict=True)]
        assert_array_equal(condet.series(x, y), alone, width)
        assert_array_equal(condet.series(x, y[7])[7], alone[7], width)


@pytest.mark.parametrize("rule", RULES)
def test_qubits_in_either_order_give_the_same_bits(rule, widths):
    function, rng = getattr(condet, rule), np.random.default_rng(1)
    _, *pairs = families.crossed(2, n=10)
    pairs = np.array(pairs) * (1 + rng.choice([0, 0, 0, 7e-16, 9e-16, 1e-9], (2, 550, 1)))
    shuffled = rng.permuted(pairs, axis=-1)
    for width in widths:
        assert_array_equal(function(*shuffled), function(*pairs), width)
        for bad in ([0.5, np.nan], [np.nan, 0.5], [-0.5, 1.5]):
            with pytest.raises(condet.StateError, match=r"b\[20, "):
                function([[0.1, 0.9]] * 64, [[0.3, 0.7]] * 20 + [bad] + [[0.3, 0.7]] * 43)


def test_a_large_row_does_not_depend_on_the_row_before():
    # Graded rows take the second method, which shares its working space with the first.
    x = np.concatenate([families.draw(name, 65, 2) for name in ("graded", "random")])[[0, 2, 1, 3]]
    assert_array_equal(condet.series(x, x, threads=1), [condet.series(a, a) for a in x])
