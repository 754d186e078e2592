import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import condet
from condet import _core
from condet.distributions import dirichlet, haar, uniform_concurrence

N, MANY = 20_000, 400_000
EACH = [
    (haar(2), 2),
    (haar(3), 3),
    (haar(4), 4),
    (haar(7), 7),
    (dirichlet(2, 1e-3), 2),
    (dirichlet(3, [1, 2, 3]), 3),
    (dirichlet(4, [1e-300, 0.1, 5, 1e300]), 4),
    (dirichlet(3, 5e-324), 3),
    (dirichlet(2, [5e-324, 0.5]), 2),
    (dirichlet(9, 1e300), 9),
    (dirichlet(40, 0.7), 40),
    (uniform_concurrence(0, 1), 2),
]


@pytest.fixture
def rng():
    return np.random.default_rng(6)


def assert_same_law(a, b):
    """Kolmogorov and Smirnov's two-sample test, at a false alarm rate of 1e-5."""
    a, b = np.sort(a), np.sort(b)
    points = np.concatenate([a, b])
    gap = np.subtract(*(np.searchsorted(x, points, "right") / len(x) for x in (a, b)))
    assert np.abs(gap).max() < np.sqrt(np.log(2 / 1e-5) / 2 * (1 / len(a) + 1 / len(b)))


def assert_mean(values, expected):
    assert abs(values.mean() - expected) < 4.5 * values.std() / np.sqrt(len(values))


@pytest.mark.parametrize("shape", [(), (0,), (0, 3), (5,), (400, 3), (2, 1, 3)])
@pytest.mark.parametrize(("distribution", "d"), EACH, ids=repr)
def test_draws_are_sorted_states_of_the_shape_asked_for(rng, distribution, d, shape):
    states = distribution(rng, shape)
    assert (states.shape, states.dtype) == ((*shape, d), np.float64)
    assert np.all(states >= 0)
    assert np.all(np.diff(states) <= 0)
    assert_allclose(states.sum(axis=-1), 1, rtol=1e-13)


@pytest.mark.parametrize(("distribution", "d"), EACH, ids=repr)
def test_a_pickled_copy_draws_the_same_states(distribution, d):
    copy = pickle.loads(pickle.dumps(distribution))
    assert copy == distribution
    expected = distribution(np.random.default_rng(1), (9,))
    assert_array_equal(copy(np.random.default_rng(1), 9), expected)


@pytest.mark.parametrize(("distribution", "d"), EACH, ids=repr)
def test_a_seed_gives_the_same_bits_at_every_width_and_for_any_length(distribution, d):
    expected = distribution(np.random.default_rng(1), 3000)
    for width in _core.simd_widths():  # The last is the default.
        _core.set_simd_width(width)
        for n in (1, 17, 2999):
            assert_array_equal(distribution(np.random.default_rng(1), n), expected[:n])


@pytest.mark.parametrize("make", [np.random.default_rng, np.random.RandomState])
def test_each_call_draws_afresh_from_the_generator(make):
    rng, same = make(1), make(1)
    first, second = haar(3)(rng, 100), haar(3)(rng, 100)
    assert len(np.unique([first, second])) == 600
    assert_array_equal(haar(3)(same, 100), first)


@pytest.mark.parametrize("distribution", [haar(3), dirichlet(2, 1.5), uniform_concurrence(0, 1)])
def test_draws_are_uncorrelated_within_a_call_and_between_calls(rng, distribution):
    within = distribution(rng, (2000, 48))[..., 0]
    between = np.array([distribution(rng, 48)[:, 0] for _ in range(2000)])
    for draws in (within, between):
        neighbours = np.hstack([draws[1:], draws[:-1]])
        correlations = np.corrcoef(neighbours.T) - np.eye(96)
        assert np.abs(correlations).max() < 5.5 / np.sqrt(len(neighbours))


def test_a_repr_is_the_call_that_made_it():
    made = [haar(3), dirichlet(3, 0.5), dirichlet(2, [1, 2]), uniform_concurrence(0.6, 0.9)]
    assert repr(made) == (
        "[haar(3), dirichlet(3, 0.5), dirichlet(2, (1.0, 2.0)), uniform_concurrence(0.6, 0.9)]"
    )


@pytest.mark.parametrize("d", [2, 3, 4, 5, 8])
def test_haar_has_the_law_of_a_gaussian_ket(rng, d):
    kets = rng.normal(size=(N, d, d)) + 1j * rng.normal(size=(N, d, d))
    weights = np.linalg.svd(kets, compute_uv=False) ** 2
    drawn, expected = haar(d)(rng, (N,)), weights / weights.sum(axis=-1, keepdims=True)
    for place in range(d):
        assert_same_law(drawn[:, place], expected[:, place])


@pytest.mark.parametrize(
    ("d", "n"), [(2, MANY), (3, MANY), (4, MANY), (8, N), (16, 2000), (256, 50)]
)
def test_haar_has_the_known_means(rng, d, n):
    states = haar(d)(rng, (n,))
    assert_mean((states**2).sum(axis=-1), 2 * d / (d * d + 1))
    assert_mean((states**3).sum(axis=-1), (5 * d * d + 1) / ((d * d + 1) * (d * d + 2)))
    assert_mean(states[:, -1], d**-3.0)
    pages_entropy = sum(1 / k for k in range(d + 1, d * d + 1)) - (d - 1) / (2 * d)
    assert_mean(-(states * np.log(states)).sum(axis=-1), pages_entropy)


ALPHAS = [(2, 0.3), (2, 1.01), (3, 1), (3, 20), (3, [0.5, 2, 8]), (4, [4, 3, 2.5, 1]), (6, 2)]


@pytest.mark.parametrize(("d", "alpha"), [*ALPHAS, (3, 1e-3), (3, [0.01, 0.05, 0.2]), (2, 1e6)])
def test_dirichlet_has_the_known_means(rng, d, alpha):
    states, alpha = dirichlet(d, alpha)(rng, (MANY,)), np.broadcast_to(alpha, d)
    moments = np.ones(d)
    for power in range(1, 5):
        moments = moments * (alpha + power - 1) / (alpha.sum() + power - 1)
        if power > 1:
            assert_mean((states**power).sum(axis=-1), moments.sum())


def test_a_tiny_alpha_keeps_the_law_of_the_tiny_numbers(rng):
    # For α → 0, the ratio of two weights is U^(1/α).
    states = dirichlet(2, 0.02)(rng, (N,))
    assert_same_law((states[:, 1] / states[:, 0]) ** 0.02, np.linspace(0, 1, N))


@pytest.mark.parametrize(("d", "alpha"), ALPHAS)
def test_dirichlet_has_the_law_of_rescaled_gamma_variates(rng, d, alpha):
    drawn = dirichlet(d, alpha)(rng, (N,))
    weights = np.sort(rng.gamma(alpha, size=(N, d)))[:, ::-1]
    for place in range(d):
        assert_same_law(drawn[:, place], weights[:, place] / weights.sum(axis=-1))


@pytest.mark.parametrize(("low", "high"), [(0, 1), (0.6, 0.95), (1e-12, 2e-12)])
def test_uniform_concurrence_is_uniform_in_concurrence(rng, low, high):
    states = uniform_concurrence(low, high)(rng, (N,))
    assert_same_law(2 * np.sqrt(states.prod(axis=-1)), np.linspace(low, high, N))
    c = condet.concurrence(uniform_concurrence(low, high)(rng, (MANY,)))
    assert_mean(c, (low + high) / 2)
    assert_mean(c * c, (low * low + low * high + high * high) / 3)


@pytest.mark.parametrize(
    ("c", "state"), [(0, [1, 0]), (2e-10, [1, 1e-20]), (0.6, [0.9, 0.1]), (1, [0.5, 0.5])]
)
def test_equal_ends_give_one_state(rng, c, state):
    assert_allclose(uniform_concurrence(c, c)(rng, (3,)), [state] * 3, rtol=1e-15)


@pytest.mark.parametrize("alpha", [0, -1, np.nan, np.inf, 1j, "1", None, [1, 2], [1, [2, 3], 4]])
def test_a_bad_alpha_is_refused(alpha):
    with pytest.raises(condet.CondetError, match=r"alpha is .* positive, finite number, or 3 of"):
        dirichlet(3, alpha)


@pytest.mark.parametrize(
    "ends", [(-0.1, 1), (0, 1.1), (0.9, 0.6), (np.nan, 1), ("0", 1), (None, 1), ([0, 0], [1, 1])]
)
def test_bad_concurrences_are_refused(ends):
    with pytest.raises(condet.CondetError, match="0 ≤ low ≤ high ≤ 1"):
        uniform_concurrence(*ends)


@pytest.mark.parametrize("make", [haar, lambda d: dirichlet(d, 1)])
def test_a_bad_dimension_is_refused(make):
    for d in (1, 2.5, "3"):
        with pytest.raises(condet.CondetError, match=r"\bd\b"):
            make(d)
    with pytest.raises(condet.LimitError, match="256"):
        make(257)
