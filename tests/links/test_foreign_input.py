"""Arrays and states from other libraries keep what they say of themselves."""

import numpy as np
import pytest
import qutip
from numpy.testing import assert_allclose
from qiskit.quantum_info import DensityMatrix, Statevector
from scipy import sparse

import condet
from condet import Network, NetworkError, StateError

pytestmark = pytest.mark.filterwarnings("error")

STATE = [0.9, 0.1]
MASKED = np.ma.array([STATE, [0.8, 0.2]], mask=[[0, 0], [1, 1]])
KET = np.array([0.6, 0, 0, 0.8j])


@pytest.mark.parametrize(
    "call",
    [
        lambda: Network([("A", "B", row) for row in MASKED]),
        lambda: Network([("A", "B", row) for row in MASKED], d=2),
        lambda: Network([("A", "B", list(MASKED[1]))]),
        lambda: Network.from_arrays([0, 1], [1, 2], list(MASKED)),
        lambda: condet.series(MASKED[1], MASKED[1]),
        lambda: condet.parallel([tuple(MASKED)], STATE),
        lambda: condet.qubit(theta=[0.1, np.ma.masked]),
        lambda: condet.generators.chain(2, STATE).plan("A", "B").evaluate([MASKED]),
    ],
)
def test_a_masked_state_is_refused(call):
    with pytest.raises(StateError, match="is masked"):
        call()


def test_a_masked_end_is_refused():
    with pytest.raises(NetworkError, match=r"v\[1\] is masked"):
        Network.from_arrays([0, 1], np.ma.array([1, 2], mask=[0, 1]), STATE)
    assert Network.from_arrays([0], np.ma.array([1]), [MASKED[0]]).links == ((0, 1),)


@pytest.mark.parametrize(
    "measure", [condet.concurrence, condet.g_concurrence, condet.conversion_probability]
)
@pytest.mark.parametrize("n", [4, 6, 9])
def test_a_density_matrix_whose_rows_are_states_gets_a_warning(measure, n):
    with pytest.warns(UserWarning, match="looks like a density matrix"):
        assert_allclose(measure(np.full((n, n), 1 / n)), np.ones(n))


def test_batches_of_maximal_states_get_none():
    condet.concurrence(np.full((2, 2), 0.5))
    plan = condet.generators.chain(1, STATE).plan("A", "B")
    assert_allclose(plan.sweep(np.full((4, 4), 0.25)).g_concurrence, 1)


@pytest.mark.parametrize(
    ("x", "message"),
    [
        (np.eye(4) / 4, "looks like a density matrix"),
        (qutip.bell_state(), "QuTiP Qobj.*condet.schmidt"),
        ([qutip.bell_state()] * 2, "QuTiP Qobj.*condet.schmidt"),
        (Statevector(KET), "Qiskit Statevector.*condet.schmidt"),
        (DensityMatrix(KET), "Qiskit DensityMatrix.*condet.noisy"),
        (sparse.csr_array([STATE]), "SciPy sparse"),
    ],
    ids=range(6),
)
def test_what_is_not_schmidt_numbers_is_named(x, message):
    with pytest.raises(StateError, match=message):
        condet.concurrence(x)


@pytest.mark.parametrize(
    "ket",
    [
        np.outer(KET, KET.conj()),
        np.outer(KET, KET.conj()).astype(np.complex64),
        sparse.csr_array(KET[:, None]),
        sparse.coo_matrix(np.outer(KET, KET.conj())),
        DensityMatrix(KET),
        qutip.Qobj(KET).dag(),
        qutip.Qobj(KET, dims=[[2, 2], [1]]).proj(),
    ],
    ids=range(7),
)
def test_every_form_of_a_pure_state_has_its_schmidt_numbers(ket):
    assert_allclose(condet.schmidt(ket), [0.64, 0.36], rtol=1e-6)


def product(*parts):
    return qutip.tensor([qutip.rand_ket(part, seed=i) for i, part in enumerate(parts)])


def test_a_product_state_is_cut_between_its_parts():
    ket = product(2, 8)
    for form in (ket, ket.dag(), ket.proj()):
        assert condet.schmidt(form).tolist() == [1, 0]
    assert condet.schmidt(product(2, 2, 4)).tolist() == [1, 0, 0, 0]
    with pytest.raises(StateError, match=r"where to cut: dims=\(2, 8\) or dims=\(8, 2\)"):
        condet.schmidt(product(2, 4, 2))
    assert condet.schmidt(product(2, 4, 2), dims=(8, 2)).tolist() == [1, 0]


def test_dims_that_contradict_the_kets_own_get_a_warning():
    ket = Statevector(product(3, 2).full().ravel(), dims=(2, 3))
    assert condet.schmidt(ket, dims=(3, 2)).tolist() == [1, 0]
    with pytest.warns(UserWarning, match=r"contradicts the ket's own order.*dims=\(3, 2\)"):
        condet.schmidt(ket, dims=ket.dims())
