import pickle
from types import SimpleNamespace

import numpy as np
import oracle
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import condet

mp = oracle.mp


def random_ket(rng, length):
    ket = rng.normal(size=length) + 1j * rng.normal(size=length)
    return ket / np.linalg.norm(ket)


def random_unitary(rng, d):
    return np.linalg.qr(random_ket(rng, d * d).reshape(d, d))[0]


class TestQubit:
    @pytest.mark.parametrize("theta", [1e-140, 1e-9, 0.3, 0.785398, 0.7854, 1.2, np.pi / 2 - 1e-9])
    def test_from_an_angle(self, theta):
        exact = oracle.state([mp.cos(theta) ** 2, mp.sin(theta) ** 2])
        assert oracle.relative_error(condet.qubit(theta=theta), exact) < 1e-15

    @pytest.mark.parametrize("c", [1e-140, 1e-9, 0.3, 0.6, 1 - 1e-9, 1 - 1e-16])
    def test_from_a_concurrence(self, c):
        z = mp.sqrt(1 - mp.mpf(c) ** 2)
        assert (
            oracle.relative_error(condet.qubit(concurrence=c), [(1 + z) / 2, (1 - z) / 2]) < 1e-15
        )

    def test_from_a_probability(self):
        assert_array_equal(condet.qubit(probability=[0.5, 2e-200]), [[0.75, 0.25], [1, 1e-200]])

    @pytest.mark.parametrize(
        ("name", "best"), [("theta", np.pi / 4), ("concurrence", 1), ("probability", 1)]
    )
    def test_the_ends_are_exact(self, name, best):
        assert_array_equal(condet.qubit(**{name: [0, best]}), [[1, 0], [0.5, 0.5]])

    def test_a_right_angle_is_a_product_state(self):
        assert_allclose(condet.qubit(theta=np.pi / 2), [1, 0], rtol=0, atol=1e-30)

    @pytest.mark.parametrize("shape", [(), (0,), (3,), (2, 1, 3)])
    @pytest.mark.parametrize("name", ["theta", "concurrence", "probability"])
    def test_arrays_gain_a_last_axis(self, name, shape):
        states = condet.qubit(**{name: np.full(shape, 0.5, np.float32)})
        expected = np.broadcast_to(condet.qubit(**{name: 0.5}), (*shape, 2))
        assert_array_equal(states, expected, strict=True)

    @pytest.mark.parametrize(
        "figures", [{}, {"theta": 0, "concurrence": 0}, {"theta": 0, "probability": 0}]
    )
    def test_exactly_one_figure_is_needed(self, figures):
        with pytest.raises(condet.StateError, match="exactly one of"):
            condet.qubit(**figures)

    @pytest.mark.parametrize("bad", [-0.1, 45, np.nan, np.inf, 0.5j, None])
    @pytest.mark.parametrize("name", ["theta", "concurrence", "probability"])
    def test_a_bad_figure_is_located(self, name, bad):
        with pytest.raises(condet.StateError, match=rf"^{name}\[1, 0\] is "):
            condet.qubit(**{name: [[0.5, 0.5], [bad, 0.5]]})

    def test_round_off_past_an_end_is_forgiven(self):
        assert_array_equal(condet.qubit(concurrence=[-1e-17, 1 + 3e-16]), [[1, 0], [0.5, 0.5]])


class TestQudit:
    @pytest.mark.parametrize("d", [2, 3, 7, 49, 256])
    def test_converts_with_the_probability_asked_for(self, d):
        p = np.array([0, 1e-200, 1e-9, 0.3, 1 - 1e-12, 1])
        states = condet.qudit(d, probability=p)
        assert_allclose(states[:, 0], 1 - p + p / d, rtol=1e-15)
        assert_array_equal(states[:, 1:], np.repeat(p[:, None] / d, d - 1, axis=1))
        assert_allclose(condet.conversion_probability(states), p, rtol=1e-15)
        assert np.ptp(states[-1]) == 0

    @pytest.mark.parametrize("d", [1, 0, -2, 2.5, "3", None, True])
    def test_a_bad_dimension_is_refused(self, d):
        with pytest.raises(condet.StateError, match=r"^d is .*at least 2"):
            condet.qudit(d, probability=0.5)

    def test_a_dimension_past_the_limit_is_refused(self):
        with pytest.raises(condet.LimitError, match=r"257 .* 256"):
            condet.qudit(257, probability=0.5)

    def test_a_percentage_is_refused(self):
        with pytest.raises(condet.StateError, match=r"probability is 60.*from 0 to 1"):
            condet.qudit(3, probability=60)


class TestNormalize:
    @pytest.mark.parametrize("scale", [1, 5e-324, 1e-300, 3e307])
    def test_weights_of_any_size(self, scale):
        assert_allclose(condet.normalize(scale * np.array([1, 4, 0, 3])), [0.5, 0.375, 0.125, 0])

    def test_each_row_has_its_own_sum(self):
        assert_array_equal(condet.normalize([[[1, 3]], [[5, 5]]]), [[[0.75, 0.25]], [[0.5, 0.5]]])
        assert condet.normalize(np.empty((0, 3))).shape == (0, 3)

    def test_tiny_entries_keep_their_digits(self):
        assert_allclose(condet.normalize([3e-250, 3]), [1, 1e-250], rtol=1e-15)

    def test_round_off_negatives_count_as_zero(self):
        assert_array_equal(condet.normalize([2, -1e-15]), [1, 0])

    def test_long_weights_can_feed_concentrate(self):
        assert_allclose(condet.concentrate(condet.normalize(np.ones(1000)), 4), [0.25] * 4)

    @pytest.mark.parametrize(
        ("weights", "message"),
        [
            ([[1, 2], [0, 0]], r"weights\[1\] sums to 0"),
            ([[1, 2], [3, -1]], r"weights\[1, 1\] is -1"),
            ([1, np.nan], r"weights\[1\] is nan"),
            ([np.inf, 1], r"weights\[0\] is inf"),
            ([1, 2j], r"weights\[1\] is complex"),
            (3, r"weights has shape \(\)"),
        ],
    )
    def test_bad_weights_are_located(self, weights, message):
        with pytest.raises(condet.StateError, match=message):
            condet.normalize(weights)


class TestSchmidt:
    @pytest.mark.parametrize("dims", [(2, 2), (3, 3), (2, 5), (6, 3), (16, 16)], ids=str)
    def test_local_unitaries_change_nothing(self, dims):
        rng, d = np.random.default_rng(dims), min(dims)
        state = np.sort(rng.dirichlet(np.ones(d)))[::-1]
        alice, bob = (random_unitary(rng, size)[:, :d] for size in dims)
        ket = ((alice * np.sqrt(state)) @ bob.T).ravel()
        assert_allclose(condet.schmidt(ket, dims), state, rtol=1e-12)

    def test_a_product_ket_has_concurrence_zero(self):
        assert condet.concurrence(condet.schmidt(np.kron([0.6, 0.8], [0.6, 0.8]))) == 0

    @pytest.mark.parametrize("d", [2, 3, 4, 8])
    def test_random_product_kets_are_unentangled(self, d):
        rng = np.random.default_rng(d)
        kets = [np.kron(random_ket(rng, d), random_ket(rng, d)) for _ in range(300)]
        assert condet.concurrence([condet.schmidt(ket) for ket in kets]).max() < 1e-15

    def test_faint_entanglement_is_kept(self):
        assert_allclose(condet.schmidt([1, 0, 0, 1e-30]), [1, 1e-60], rtol=1e-14)

    def test_a_column_vector_is_a_ket(self):
        assert_allclose(condet.schmidt([[0.6], [0], [0], [0.8]]), [0.64, 0.36])

    def test_a_qiskit_ket_knows_its_parts(self):
        from qiskit.quantum_info import DensityMatrix, Statevector, partial_trace

        ket = Statevector(random_ket(np.random.default_rng(1), 6), dims=(2, 3))
        reduced = np.linalg.eigvalsh(partial_trace(ket, [1]).data)[::-1]
        assert_allclose(condet.schmidt(ket), reduced, rtol=1e-13)
        assert_allclose(condet.schmidt(DensityMatrix(ket)), reduced, rtol=1e-13)

    def test_an_object_with_qutips_interface_knows_its_parts(self):
        amplitudes = np.array([[0.6], [0], [0], [0], [0.8], [0]])
        ket = SimpleNamespace(full=lambda: amplitudes, dims=[[2, 3], [1]])
        assert_allclose(condet.schmidt(ket), [0.64, 0.36])

    @pytest.mark.parametrize(
        ("ket", "dims", "message"),
        [
            (np.eye(4) / 4, None, "density matrix"),
            (np.eye(4) / 2, (4, 4), "matrix of amplitudes"),
            ([1, 0, 0, 1], None, "squared norm is 2"),
            ([0, 0, 0, 0], None, "squared norm is 0"),
            ([1, 0, np.nan, 0], None, r"ket\[2\] is .*nan"),
            (np.eye(6)[0], None, r"6 amplitudes .* Give dims="),
            (np.eye(6)[0], (2, 2), r"dims=\(2, 2\)"),
            (np.eye(8)[0], (2, 2, 2), "two whole numbers"),
            (np.eye(4)[0], 2, "two whole numbers"),
            (np.eye(4)[0], (-2, -2), "two whole numbers"),
            ([], None, "0 amplitudes"),
            ("0011", None, "text"),
        ],
    )
    def test_bad_kets_are_explained(self, ket, dims, message):
        with pytest.raises(condet.StateError, match=message):
            condet.schmidt(ket, dims)


@pytest.mark.parametrize(
    "make",
    [
        lambda many: condet.qubit(theta=many),
        lambda many: condet.qubit(concurrence=many),
        lambda many: condet.qudit(3, probability=many),
        condet.normalize,
        lambda many: condet.schmidt(many[:, 0]),
    ],
    ids=["theta", "concurrence", "qudit", "normalize", "schmidt"],
)
def test_more_states_than_memory_holds_are_refused(make):
    with pytest.raises(condet.LimitError, match="memory"):
        make(np.broadcast_to(0.5, (10**15, 2)))


@pytest.mark.parametrize(
    "error",
    [
        condet.CondetError("why"),
        condet.StateError("why"),
        condet.NetworkError("why"),
        condet.NotSeriesParallelError("why", ("A", "C", "D", "B")),
        condet.FileFormatError("why"),
        condet.LimitError("why"),
    ],
    ids=lambda error: type(error).__name__,
)
def test_errors_are_value_errors_that_pickle(error):
    copy = pickle.loads(pickle.dumps(error))
    assert isinstance(copy, condet.CondetError)
    assert isinstance(copy, ValueError)
    assert (type(copy), str(copy), vars(copy)) == (type(error), "why", vars(error))


@pytest.mark.parametrize("d", [2, 5, 256])
def test_geometric_links(d):
    ratios = np.array([[0, 1e-30, 0.2], [0.9, 1 - 1e-12, 1]])
    states = condet.geometric(d, ratios)
    for index, ratio in np.ndenumerate(ratios):
        exact = oracle.state([mp.mpf(ratio) ** j for j in range(d)])
        assert_allclose(states[index], oracle.floats(exact), rtol=1e-15, atol=1e-320)
        assert_array_equal(condet.geometric(d, ratio), states[index])
    with pytest.raises(condet.StateError, match=r"ratio\[1\] is 2, but must be from 0 to 1"):
        condet.geometric(d, [0.5, 2])
