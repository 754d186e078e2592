"""The swap with its Fourier columns in Leja's order."""

import math
import pickle

import families
import numpy as np
import oracle
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import condet
from condet import _core

ALL = families.FAMILIES | families.STEEP


def leja(*links, **options):
    return condet.series(*links, swap="leja", **options)


def test_the_order_is_lejas():
    assert _core.swap_columns(8, "leja") == [0, 4, 2, 6, 1, 5, 3, 7]
    # 227 and 173 have the closest calls that are not ties.
    for d in [*range(2, 33), 173, 227, 256]:
        assert _core.swap_columns(d, "leja") == oracle.leja_order(d)


@pytest.mark.parametrize("d", [2, 3])
def test_it_is_the_papers_swap_up_to_qutrits(d):
    _, x, y = families.crossed(d, n=3)
    assert_array_equal(leja(x, y), condet.series(x, y))


@pytest.mark.parametrize(
    ("d", "step"), [(4, 1), (5, 1), (6, 2), (8, 3), (9, 5), (12, 7), (18, 19), (24, 40)]
)
def test_every_number_keeps_its_digits(d, step):
    _, x, y = families.crossed(d, names=ALL)
    # The two links cannot change places, so each family must come on both sides.
    x, y = np.r_[x, y][:: 2 * step].copy(), np.r_[y, x][:: 2 * step].copy()
    exact = [oracle.series(a, b, swap="leja") for a, b in zip(x, y, strict=True)]
    assert_allclose(leja(x, y), list(map(oracle.floats, exact)), rtol=1e-11)
    assert_allclose(leja(x, y, method="nalgebra"), leja(x, y), rtol=0, atol=1e-14)
    _core.precise_log_series("leja", x, y, logs := np.empty_like(x), None)
    assert_allclose(logs, list(map(oracle.logs, exact)), rtol=0, atol=1e-11)


@pytest.mark.parametrize(("d", "step"), [(4, 1), (7, 1), (16, 1), (33, 2), (100, 13), (256, 38)])
def test_the_kernels_agree_with_the_slow_path_and_with_two_invariants(d, step):
    _, x, y = families.crossed(d, n=20 if d < 20 else 1, names=ALL)
    x, y = x[::step].copy(), y[::step].copy()
    result = leja(x, y)
    _core.precise_log_series("leja", x, y, logs := np.empty_like(x), None)
    assert_allclose(result, np.exp(logs), rtol=1e-11)
    x, y, result = (part[result[:, -1] > 0] for part in (x, y, result))
    inverses = (1 / x).sum(axis=-1) * (1 / y).sum(axis=-1) / d**2
    assert_allclose((1 / result).sum(axis=-1), inverses, rtol=1e-11)
    assert_allclose(np.log(result / (d * x * y)).sum(axis=-1), 0, atol=1e-11 * math.sqrt(d))


@pytest.mark.parametrize("d", [4, 5, 8, 20])
def test_a_row_does_not_depend_on_its_batch_or_the_width(d):
    _, x, y = families.crossed(d, n=2, names=ALL)
    alone = [leja(a, b) for a, b in zip(x, y, strict=True)]
    for width in _core.simd_widths():
        _core.set_simd_width(width)
        assert_array_equal(leja(x, y), alone, width)


@pytest.mark.parametrize("d", [4, 6, 16, 36])
def test_the_rank_is_the_lesser_and_a_maximal_link_changes_nothing(d):
    flat = condet.normalize(np.tri(d))
    ranks = np.count_nonzero(leja(flat[:, None], flat), axis=-1)
    assert_array_equal(ranks, np.minimum.outer(*[np.arange(1, d + 1)] * 2))
    assert_array_equal(leja(flat, flat[-1]), flat)
    assert_array_equal(leja(flat[-1], flat), flat)


@pytest.mark.parametrize("ratio", [0.5, 1e-20])
def test_a_plan_obeys_its_order_in_every_call(ratio):
    link = condet.geometric(5, ratio)
    paper = condet.generators.chain(5, link).plan("A", "B")._core
    plan = pickle.loads(pickle.dumps(paper.with_swap("leja")))
    assert (paper.swap, plan.swap) == ("fourier", "leja")
    assert _core.Plan(*plan.__getnewargs__()[:3]).swap == "fourier"
    with oracle.digits(500):
        exact = oracle.series(*[link] * 5, swap="leja")
        floats, logs = oracle.floats(exact), oracle.logs(exact)
    for call, states in [(plan.evaluate, np.tile(link, (5, 1))), (plan.sweep, link)]:
        call(states, found := np.empty(5), np.empty(()), None)
        assert_allclose(found, floats, rtol=1e-11)
    assert_allclose(plan.trace(link[None])[-1, 5:], logs, rtol=0, atol=1e-11)


@pytest.mark.parametrize("swap", ["best", None, np.array([1, 2])])
def test_an_unknown_order_is_refused(swap):
    with pytest.raises(condet.CondetError, match='must be "fourier" or "leja"'):
        condet.series([0.9, 0.1], [0.9, 0.1], swap=swap)
