import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import condet
from condet._links.spectra import bidiagonal_spectrum
from condet.distributions import dirichlet, haar, uniform_concurrence

N = 20_000
EACH = [
    (haar(2), 2),
    (haar(3), 3),
    (haar(4), 4),
    (haar(7), 7),
    (dirichlet(2, 1e-3), 2),
    (dirichlet(3, [1, 2, 3]), 3),
    (dirichlet(4, [1e-300, 0.1, 5, 1e300]), 4),
    (dirichlet(9, 1e300), 9),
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


def test_a_repr_is_the_call_that_made_it():
    made = [haar(3), dirichlet(3, 0.5), dirichlet(2, [1, 2]), uniform_concurrence(0.6, 0.9)]
    assert repr(made) == (
        "[haar(3), dirichlet(3, 0.5), dirichlet(2, (1.0, 2.0)), uniform_concurrence(0.6, 0.9)]"
    )


@pytest.mark.parametrize("d", [2, 3, 4, 6])
def test_haar_has_the_law_of_a_gaussian_ket(rng, d):
    kets = rng.normal(size=(N, d, d)) + 1j * rng.normal(size=(N, d, d))
    weights = np.linalg.svd(kets, compute_uv=False) ** 2
    drawn, expected = haar(d)(rng, (N,)), weights / weights.sum(axis=-1, keepdims=True)
    for place in range(d):
        assert_same_law(drawn[:, place], expected[:, place])


@pytest.mark.parametrize(("d", "n"), [(2, N), (3, N), (4, N), (16, 2000), (256, 20)])
def test_haar_has_the_known_means(rng, d, n):
    states = haar(d)(rng, (n,))
    assert_mean((states**2).sum(axis=-1), 2 * d / (d * d + 1))
    assert_mean(states[:, -1], d**-3.0)
    pages_entropy = sum(1 / k for k in range(d + 1, d * d + 1)) - (d - 1) / (2 * d)
    assert_mean(-(states * np.log(states)).sum(axis=-1), pages_entropy)


@pytest.mark.parametrize("d", [3, 4, 5])
def test_the_spectrum_of_a_bidiagonal_matrix_is_its_squared_singular_values(rng, d):
    entries = rng.dirichlet(np.r_[d:0:-1, d - 1 : 0 : -1], N)
    matrices, i = np.zeros((N, d, d)), np.arange(d)
    matrices[:, i, i], matrices[:, i[:-1], i[1:]] = np.sqrt(entries[:, :d]), np.sqrt(entries[:, d:])
    found = np.transpose(bidiagonal_spectrum(entries.T[:d], entries.T[d:]))
    assert_allclose(found, np.linalg.svd(matrices, compute_uv=False) ** 2, rtol=0, atol=1e-12)


@pytest.mark.parametrize(
    ("d", "alpha"), [(2, 0.3), (3, 1), (3, 20), (3, [0.5, 2, 8]), (4, [4, 3, 2, 1]), (6, 2)]
)
def test_dirichlet_has_the_law_of_rescaled_gamma_variates(rng, d, alpha):
    drawn = dirichlet(d, alpha)(rng, (N,))
    weights = np.sort(rng.gamma(alpha, size=(N, d)))[:, ::-1]
    for place in range(d):
        assert_same_law(drawn[:, place], weights[:, place] / weights.sum(axis=-1))


@pytest.mark.parametrize(("low", "high"), [(0, 1), (0.6, 0.95), (1e-12, 2e-12)])
def test_uniform_concurrence_is_uniform_in_concurrence(rng, low, high):
    states = uniform_concurrence(low, high)(rng, (N,))
    assert_same_law(2 * np.sqrt(states.prod(axis=-1)), np.linspace(low, high, N))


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
