import families
import numpy as np
import oracle
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import condet


@pytest.mark.parametrize("d", [2, 3, 4, 8, 9, 16, 40, 70])
def test_concurrences_match_the_oracle(d):
    states = families.mixed(d, 3 if d <= 16 else 1)
    for k in sorted({1, 2, d // 2, d - 1, d}):
        exact = oracle.floats(oracle.concurrence(x, k) for x in states)
        assert_allclose(condet.concurrence(states, k), exact, rtol=1e-13, err_msg=f"k = {k}")
    assert_array_equal(condet.g_concurrence(states), condet.concurrence(states, d))


@pytest.mark.parametrize("tiny", [1e-100, 1e-200, 1e-300])
@pytest.mark.parametrize(("d", "k"), [(2, 2), (3, 3), (8, 5), (8, 8), (64, 33), (256, 256)])
def test_a_concurrence_survives_products_that_underflow(d, k, tiny):
    x = [1.0] + [tiny] * (d - 1)
    assert_allclose(condet.concurrence(x, k), float(oracle.concurrence(x, k)), rtol=1e-13)


def test_faint_entanglement_is_not_lost():
    assert_allclose(condet.concurrence([1 - 1e-10, 1e-10]), 2e-5 * (1 - 5e-11), rtol=1e-15)


def test_a_maximal_state_scores_exactly_one_in_every_dimension():
    for d in range(2, 257):
        x = np.full(d, 1 / d)
        figures = [condet.concurrence(x), condet.g_concurrence(x), condet.conversion_probability(x)]
        assert figures == [1, 1, 1], d


@pytest.mark.parametrize("x", [[1, 0], [1, -1e-17], [-0.0, 1, 0], [0, 0, 0, 1 + 1e-7]], ids=str)
def test_a_product_state_scores_exactly_zero(x):
    figures = [condet.concurrence(x), condet.g_concurrence(x), condet.conversion_probability(x)]
    assert figures == [0, 0, 0]
    assert not np.signbit(figures).any()


def test_concurrences_past_the_rank_are_zero():
    values = [condet.concurrence([0.5, 0.5, 0, 0], k) for k in (1, 2, 3, 4)]
    assert_allclose(values, [1, (2 / 3) ** 0.5, 0, 0], rtol=1e-15)


@pytest.mark.parametrize("k", [0, -1, 4, 2.5, "2", None, [1, 2], 10**30], ids=str)
def test_a_bad_k_is_refused(k):
    with pytest.raises(condet.CondetError, match=r"^k is "):
        condet.concurrence([0.5, 0.3, 0.2], k)


@pytest.mark.parametrize("d", [2, 3, 8, 50])
def test_the_default_target_is_maximal(d):
    states = families.mixed(d, 3)
    exact = oracle.floats(map(oracle.conversion_probability, states))
    assert_allclose(condet.conversion_probability(states), exact, rtol=1e-14)
    assert_allclose(condet.conversion_probability(states, np.full(d, 1 / d)), exact, rtol=1e-14)


@pytest.mark.parametrize(("d", "length"), [(2, 2), (3, 3), (8, 8), (9, 3), (3, 5), (300, 4)])
def test_conversion_to_any_target_matches_the_oracle(d, length):
    x, targets = families.mixed(d, 5, seed=1), families.mixed(length, 5, seed=2)
    exact = oracle.floats(map(oracle.conversion_probability, x, targets))
    assert_allclose(condet.conversion_probability(x, targets), exact, rtol=1e-14)


def test_any_state_converts_to_itself_and_to_a_product_state():
    states = families.mixed(5, 10)
    assert np.all(condet.conversion_probability(states, states) == 1)
    assert np.all(condet.conversion_probability(states, [1.0]) == 1)


@pytest.mark.parametrize(
    ("x", "y", "forwards", "backwards"),
    [
        ([0.9, 0.1], [0.4, 0.6], True, False),
        ([0.2, 0.3, 0.5], [0.5, 0.3, 0.2], True, True),
        ([0.5, 0.5, 0], [0.6, 0.2, 0.2], False, False),
        ([0.5, 0.5], [0.4, 0.4, 0.2], True, False),
        ([0.5, 0.5], [0.5, 0.5, 0], True, True),
        ([0.7, 0.1 + 0.2], [0.7, 0.3], True, True),
        ([1, 1e-40], [1, 1e-30], True, False),
    ],
)
def test_majorization(x, y, forwards, backwards):
    assert (condet.majorizes(x, y), condet.majorizes(y, x)) == (forwards, backwards)


def test_majorization_of_random_states_follows_partial_sums():
    x, y = families.draw("haar", 4, 30, seed=1)[:, None], families.draw("haar", 4, 40, seed=2)
    expected = (np.cumsum(x, axis=-1) >= np.cumsum(y, axis=-1))[..., :-1].all(axis=-1)
    assert_array_equal(condet.majorizes(x, y), expected, strict=True)


@pytest.mark.parametrize(
    "measure", [condet.concurrence, condet.g_concurrence, condet.conversion_probability]
)
def test_one_state_gives_a_float_and_a_batch_keeps_its_axes(measure):
    assert isinstance(measure([0.9, 0.1]), float)
    for shape in [(0,), (1,), (2, 3)]:
        batch = measure(np.tile([0.9, 0.1], (*shape, 1)))
        assert_array_equal(batch, np.full(shape, measure([0.9, 0.1])), strict=True)


@pytest.mark.parametrize("d", [2, 3, 8, 256])
def test_the_entropy_keeps_its_digits(d):
    faint = [[1.0] + [tiny] * (d - 1) for tiny in (1e-17, 1e-100, 1e-300)]
    states = np.r_[families.mixed(d, 2), faint]
    exact = [-sum(v * oracle.mp.log(v, 2) for v in oracle.state(x) if v) for x in states]
    assert_allclose(condet.entropy(states), oracle.floats(exact), rtol=1e-14)
    ends = condet.entropy(condet.geometric(d, [0, 1]))
    assert ends.tolist() == [0, pytest.approx(np.log2(d), rel=1e-15)]
    assert not np.signbit(ends).any()
