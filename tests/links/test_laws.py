"""Each law that the paper states for S, P and C_k where it holds, and where it does not."""

import functools

import families
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import condet

N = 400
DIMENSIONS = [2, 3, 4, 5, 8, 9, 16, 20]
every_d = pytest.mark.parametrize("d", DIMENSIONS)
up_to_qutrits = pytest.mark.parametrize("d", [2, 3])
past_qutrits = pytest.mark.parametrize("d", [4, 5, 8])

# Majorization compares sums of order 1, so round-off in it is absolute.
SLACK = 1e-12


@pytest.fixture
def rng():
    return np.random.default_rng(2023)


@functools.cache
def states(d, count):
    return [families.mixed(d, N // len(families.FAMILIES), seed) for seed in range(count)]


def descending(x):
    return np.sort(x)[..., ::-1]


def lead(x, y):
    """The least amount by which the partial sums of x exceed those of y: negative unless x ≻ y."""
    return (np.cumsum(descending(x), axis=-1) - np.cumsum(descending(y), axis=-1)).min(axis=-1)


def assert_majorizes(x, y):
    assert lead(x, y).min() > -SLACK


def mix(weight, x, y):
    return weight[:, None] * x + (1 - weight[:, None]) * y


def smoothed(rng, x):
    """A state that x majorizes: a mixture of x and a permutation of it."""
    return mix(rng.random(len(x)) ** 0.2, x, rng.permuted(x, axis=-1))


def padded(x, length):
    return np.pad(x, [(0, 0), (0, length - x.shape[-1])])


def kronecker(x, y):
    return (x[:, :, None] * y[:, None, :]).reshape(len(x), -1)


def assert_same_state(x, y):
    """Equal within the accuracy table: relative up to d = 16, and absolute above."""
    assert_allclose(x, y, rtol=1e-9, atol=1e-100 if x.shape[-1] <= 16 else 2e-13)


class TestSeries:
    @every_d
    def test_ignores_the_order_of_entries(self, rng, d):
        x, y = states(d, 2)
        shuffled = condet.series(rng.permuted(x, axis=-1), rng.permuted(y, axis=-1))
        assert_same_state(shuffled, condet.series(x, y))

    @every_d
    def test_preserves_the_trace(self, d):
        assert_allclose(condet.series(*states(d, 2)).sum(axis=-1), 1, rtol=1e-14)

    @every_d
    def test_commutes(self, d):
        x, y = states(d, 2)
        assert_same_state(condet.series(x, y), condet.series(y, x))

    @every_d
    def test_a_maximal_link_is_neutral_and_a_product_link_absorbs(self, d):
        (x,) = states(d, 1)
        assert_same_state(condet.series(np.full(d, 1 / d), x), x)
        assert_same_state(condet.series(np.eye(d)[0], x), np.tile(np.eye(d)[0], (N, 1)))

    @up_to_qutrits
    def test_is_associative(self, d):
        x, y, z = states(d, 3)
        right = condet.series(x, condet.series(y, z))
        assert_same_state(condet.series(condet.series(x, y), z), right)

    @past_qutrits
    def test_is_not_associative(self, d):
        x, y, z = states(d, 3)
        right = condet.series(x, condet.series(y, z))
        assert np.abs(condet.series(condet.series(x, y), z) - right).max() > 1e-3

    @up_to_qutrits
    def test_is_isotone(self, rng, d):
        x, z = states(d, 2)
        assert_majorizes(condet.series(x, z), condet.series(smoothed(rng, x), z))

    def test_is_not_isotone_for_ququarts(self):
        x, y, z = [0.5, 0.2, 0.2, 0.1], [0.4, 0.3, 0.2, 0.1], [0.4, 0.4, 0.1, 0.1]
        assert_majorizes(x, y)
        assert lead(condet.series(x, z), condet.series(y, z)) < -2e-4

    @every_d
    def test_is_convex_on_sorted_states(self, rng, d):
        (x, y, z), p = states(d, 3), rng.random(N)
        mean = mix(p, condet.series(x, z), condet.series(y, z))
        assert_majorizes(mean, condet.series(mix(p, x, y), z))

    @up_to_qutrits
    def test_is_convex_on_any_states(self, rng, d):
        (x, y, z), p = states(d, 3), rng.random(N)
        mean = mix(p, condet.series(x, z), condet.series(y, z))
        assert_majorizes(mean, condet.series(mix(p, x, rng.permuted(y, axis=-1)), z))

    def test_is_not_convex_on_unsorted_ququarts(self):
        x, y = np.array([0.5, 0.2, 0.2, 0.1]), np.array([0.2, 0.5, 0.2, 0.1])
        z = [0.4, 0.4, 0.1, 0.1]
        mean = (2 * condet.series(x, z) + condet.series(y, z)) / 3
        assert lead(mean, condet.series((2 * x + y) / 3, z)) < -2e-4

    @every_d
    def test_preserves_the_determinant_and_multiplies_g_concurrences(self, rng, d):
        x, y = rng.dirichlet(np.full(d, 3), (2, N))
        z = condet.series(x, y)
        assert_allclose(z.prod(axis=-1), float(d) ** d * (x * y).prod(axis=-1), rtol=1e-9)
        product = condet.g_concurrence(x) * condet.g_concurrence(y)
        assert_allclose(condet.g_concurrence(z), product, rtol=1e-10)

    @every_d
    def test_duality(self, rng, d):
        def adjugate(x):
            return x.prod(axis=-1, keepdims=True) / x

        x, y = rng.dirichlet(np.full(d, 3), (2, N))
        # The lemma is for vectors of any trace, and S is linear in the trace of each argument.
        traces = adjugate(x).sum(axis=-1) * adjugate(y).sum(axis=-1)
        dual = condet.series(condet.normalize(adjugate(x)), condet.normalize(adjugate(y)))
        expected = float(d) ** (d - 2) * traces[:, None] * dual
        assert_allclose(descending(adjugate(condet.series(x, y))), expected, rtol=1e-8)


class TestParallel:
    @every_d
    def test_is_the_concentration_of_the_kronecker_product(self, d):
        x, y = states(d, 2)
        assert_same_state(condet.parallel(x, y), condet.concentrate(kronecker(x, y), d))

    @every_d
    def test_keeps_the_largest_entries_and_levels_the_rest(self, d):
        (x,) = states(2 * d + 1, 1)
        result = condet.concentrate(x, d)
        assert np.all(result >= x[:, :d] * (1 - 1e-14))
        raised = np.logical_or.accumulate(result > x[:, :d] * (1 + 1e-12), axis=-1)
        assert raised.any()
        assert_array_equal(result[raised], np.broadcast_to(result[:, -1:], result.shape)[raised])

    @every_d
    def test_ignores_the_order_of_entries(self, rng, d):
        (x,) = states(2 * d + 1, 1)
        assert_same_state(condet.concentrate(rng.permuted(x, axis=-1), d), condet.concentrate(x, d))

    @every_d
    def test_preserves_the_trace(self, d):
        assert_allclose(condet.parallel(*states(d, 2)).sum(axis=-1), 1, rtol=1e-14)

    @every_d
    def test_commutes(self, d):
        x, y = states(d, 2)
        assert_same_state(condet.parallel(x, y), condet.parallel(y, x))

    @every_d
    def test_is_associative(self, d):
        x, y, z = states(d, 3)
        whole = condet.concentrate(kronecker(kronecker(x, y), z), d)
        assert_same_state(condet.parallel(condet.parallel(x, y), z), whole)
        assert_same_state(condet.parallel(x, condet.parallel(y, z)), whole)

    @every_d
    def test_a_product_link_is_neutral_and_a_maximal_link_absorbs(self, d):
        (x,) = states(d, 1)
        assert_same_state(condet.parallel(np.eye(d)[0], x), x)
        assert_same_state(condet.parallel(np.full(d, 1 / d), x), np.full((N, d), 1 / d))

    @every_d
    def test_can_drop_one_dimension_at_a_time(self, d):
        (x,) = states(d + 2, 1)
        stepwise = condet.concentrate(condet.concentrate(x, d + 1), d)
        assert_same_state(stepwise, condet.concentrate(x, d))

    @every_d
    def test_is_isotone(self, rng, d):
        (x,) = states(2 * d + 1, 1)
        assert_majorizes(condet.concentrate(x, d), condet.concentrate(smoothed(rng, x), d))

    @every_d
    def test_is_convex(self, rng, d):
        x, y = (rng.permuted(s, axis=-1) for s in states(2 * d + 1, 2))
        p = rng.random(N)
        mean = mix(p, condet.concentrate(x, d), condet.concentrate(y, d))
        assert_majorizes(mean, condet.concentrate(mix(p, x, y), d))

    @every_d
    def test_is_reached_with_certainty(self, rng, d):
        x = rng.dirichlet(np.full(2 * d + 1, 0.5), N)
        result = condet.concentrate(x, d)
        assert_majorizes(padded(result, x.shape[-1]), x)
        assert_allclose(condet.conversion_probability(x, result), 1, rtol=1e-13)

    @every_d
    def test_is_the_most_entangled_state_that_is_reached_with_certainty(self, rng, d):
        (x,) = states(2 * d + 1, 1)
        # Handing the tail to the first d entries, in any shares, gives a state that majorizes x.
        rival = x[:, :d] + x[:, d:].sum(axis=-1, keepdims=True) * rng.dirichlet(np.ones(d), N)
        assert_majorizes(padded(rival, x.shape[-1]), x)
        assert_majorizes(rival, condet.concentrate(x, d))

    @every_d
    def test_preserves_weak_majorization_of_logarithms(self, rng, d):
        def log_sums(x):
            trace = x.sum(axis=-1, keepdims=True)
            return np.cumsum(np.log(trace * condet.concentrate(x / trace, d)), axis=-1)

        x, y = descending(rng.dirichlet(np.full(d + 2, 0.7), (2, N)))
        z = np.exp(smoothed(rng, np.log(x * y)))
        assert np.all(log_sums(x) + log_sums(y) >= log_sums(z) - 1e-10)

    @every_d
    def test_obeys_the_reverse_am_gm_inequality(self, rng, d):
        x = descending(rng.dirichlet(np.full(d + 1, 2), N))
        gain = (condet.concentrate(x, d) / x[:, :d]).prod(axis=-1)
        assert np.all(gain <= (1 + x[:, d] / x[:, d - 1] / d) ** d * (1 + SLACK))


@pytest.mark.parametrize(("d", "k"), [(d, k) for d in DIMENSIONS for k in sorted({1, 2, d - 1, d})])
class TestConcurrence:
    def test_ignores_the_order_of_entries(self, rng, d, k):
        (x,) = states(d, 1)
        shuffled = condet.concurrence(rng.permuted(x, axis=-1), k)
        assert_allclose(shuffled, condet.concurrence(x, k), rtol=1e-13)

    def test_is_a_unit_measure(self, d, k):
        values = condet.concurrence(*states(d, 1), k)
        assert np.all((values >= 0) & (values <= 1))
        assert condet.concurrence(np.full(d, 1 / d), k) == 1

    def test_is_isotone(self, rng, d, k):
        (x,) = states(d, 1)
        assert np.all(condet.concurrence(x, k) <= condet.concurrence(smoothed(rng, x), k) + SLACK)

    def test_is_concave(self, rng, d, k):
        (x, y), p = states(d, 2), rng.random(N)
        mean = p * condet.concurrence(x, k) + (1 - p) * condet.concurrence(y, k)
        assert np.all(condet.concurrence(mix(p, x, rng.permuted(y, axis=-1)), k) >= mean - SLACK)


@every_d
class TestAgainstCep:
    def test_conversion_probability_is_isotone(self, rng, d):
        (x,) = states(d, 1)
        smoother = condet.conversion_probability(smoothed(rng, x))
        assert np.all(condet.conversion_probability(x) <= smoother * (1 + SLACK))

    def test_a_state_is_majorized_by_the_qudit_of_its_probability(self, d):
        (x,) = states(d, 1)
        assert_majorizes(condet.qudit(d, probability=condet.conversion_probability(x)), x)

    def test_each_rule_is_majorized_by_the_qudit_of_ceps_probability(self, d):
        x, y = states(d, 2)
        p, q = condet.conversion_probability(x), condet.conversion_probability(y)
        assert_majorizes(condet.qudit(d, probability=p * q), condet.series(x, y))
        assert_majorizes(condet.qudit(d, probability=p + q * (1 - p)), condet.parallel(x, y))

    def test_det_beats_cep_on_any_series_parallel_tree(self, rng, d):
        parts = [(x, d * x.min(axis=-1)) for x in rng.dirichlet(np.full(d, 5), (12, N))]
        while len(parts) > 1:
            (x, p), (y, q) = (parts.pop(rng.integers(len(parts))) for _ in range(2))
            if rng.random() < 0.6:
                state, cep = condet.series(x, y), p * q
            else:
                state, cep = condet.parallel(x, y), p + q - p * q
            assert np.all(condet.conversion_probability(state) >= cep * (1 - 1e-9))
            parts.append((state, cep))
