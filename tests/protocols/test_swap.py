import pickle

import families
import numpy as np
import oracle
import pytest

import condet
from condet import protocols

LINK = [0.9, 0.1]


def ket(state):
    return np.diag(np.sqrt(state)).ravel()


def after_the_relay(a, b, outcome):
    """Alice and Bob's ket, once the relay has projected its two qudits in the four-qudit ket."""
    d = len(a)
    relay = np.kron(np.kron(np.eye(d), outcome.reshape(1, -1)), np.eye(d))
    return relay @ np.kron(ket(a), ket(b))


@pytest.mark.parametrize("swap", ["fourier", "leja"])
@pytest.mark.parametrize("d", [2, 3, 4, 5, 6, 9, 16])
def test_the_swap_measurement_is_complete(d, swap):
    vectors = protocols.swap_measurement(d, swap=swap).reshape(d * d, d * d)
    np.testing.assert_allclose(vectors.conj().T @ vectors, np.eye(d * d), atol=1e-14)


@pytest.mark.parametrize("d", [2, 3, 4, 5])
def test_the_swap_measurement_is_the_papers(d):
    alpha, mu, nu = np.ogrid[1 : d * d + 1, 1 : d + 1, 1 : d + 1]
    paper = np.exp(-2j * np.pi * (alpha * (d * mu + nu) / d**2 + mu * nu / d)) / d
    np.testing.assert_allclose(protocols.swap_measurement(d), paper, atol=1e-13)


@pytest.mark.parametrize("swap", ["fourier", "leja"])
@pytest.mark.parametrize("d", [2, 3, 4, 5])
def test_every_corrected_outcome_is_the_series_rule(d, swap):
    measurement = protocols.swap_measurement(d, swap=swap)
    for a, b in zip(families.mixed(d, 1, seed=1), families.mixed(d, 1, seed=2), strict=True):
        expected = ket(oracle.floats(oracle.series(a, b, swap=swap))) / d
        corrections = protocols.swap_corrections(a, b, swap=swap)
        for outcome, (alice, bob) in zip(measurement, corrections, strict=True):
            local = np.kron(alice, bob)
            np.testing.assert_allclose(local @ local.conj().T, np.eye(d * d), atol=1e-13)
            np.testing.assert_allclose(local @ after_the_relay(a, b, outcome), expected, atol=1e-13)


@pytest.mark.parametrize("d", [2, 3, 4, 5])
def test_the_default_is_the_swap_measurement(d):
    a, b = np.random.default_rng(d).dirichlet(np.ones(d), 2)
    default, explicit = protocols.swap(a, b), protocols.swap(a, b, protocols.swap_measurement(d))
    np.testing.assert_allclose(default.probabilities, explicit.probabilities, atol=1e-15)
    np.testing.assert_allclose(default.schmidt, explicit.schmidt, atol=1e-14)


@pytest.mark.parametrize("d", [2, 3, 4, 5])
def test_any_measurement_gives_the_outcomes_of_the_state_vector(d):
    rng = np.random.default_rng(d)
    a, b = families.draw("random", d, 2)
    shape = (d * d + 3, d * d)
    isometry = np.linalg.qr(rng.normal(size=shape) + 1j * rng.normal(size=shape))[0]
    ensemble = protocols.swap(a, b, isometry.reshape(-1, d, d))
    kets = np.array([after_the_relay(a, b, outcome) for outcome in isometry])
    probabilities = np.linalg.norm(kets, axis=1) ** 2
    states = [condet.schmidt(psi / np.linalg.norm(psi)) for psi in kets]
    np.testing.assert_allclose(ensemble.probabilities, probabilities, rtol=1e-12)
    np.testing.assert_allclose(ensemble.schmidt, states, atol=1e-13)
    for k in range(2, d + 1):
        values = np.array([float(oracle.concurrence(state, k)) for state in states])
        assert ensemble.average(k) == pytest.approx(probabilities @ values, rel=1e-10)
        assert ensemble.worst_case(k) == pytest.approx(values.min(), rel=1e-9)


def test_the_zz_ensemble_is_the_papers():
    ensemble = protocols.swap(LINK, LINK, protocols.zz_measurement())
    np.testing.assert_allclose(ensemble.probabilities, [0.41, 0.41, 0.09, 0.09], rtol=1e-14)
    np.testing.assert_allclose(ensemble.schmidt[:, 1], [1 / 82, 1 / 82, 0.5, 0.5], rtol=1e-14)


@pytest.mark.parametrize("entry", [0, np.cos(np.pi / 2)])
def test_an_impossible_outcome_is_not_the_worst_case(entry):
    measurement = [*protocols.swap_measurement(2), [[entry, 0], [0, 0]]]
    ensemble = protocols.swap(LINK, LINK, measurement)
    assert ensemble.probabilities[-1] == 0
    assert ensemble.schmidt[-1].tolist() == [1, 0]
    assert ensemble.worst_case(2) == pytest.approx(0.36, rel=1e-14)


def test_the_default_keeps_tiny_schmidt_numbers():
    link = [1, 1e-20, 1e-40]
    exact = float(oracle.concurrence(oracle.series(link, link), 3))
    assert protocols.swap(link, link).worst_case(3) == pytest.approx(exact, rel=1e-10, abs=0)


def test_an_ensemble_pickles():
    ensemble = protocols.swap(LINK, LINK, protocols.zz_measurement())
    assert repr(pickle.loads(pickle.dumps(ensemble))) == repr(ensemble)


@pytest.mark.parametrize(
    ("measurement", "cause"),
    [
        (protocols.zz_measurement()[:3], "not complete"),
        (protocols.zz_measurement()[[0, 1, 2, 2]], "not complete"),
        (protocols.zz_measurement() * 1.001, "not complete"),
        (protocols.zz_measurement() * 1e200, "not complete"),
        (np.zeros((0, 2, 2)), "not complete"),
        (protocols.swap_measurement(3), "shape"),
        (np.eye(4), "shape"),
        (np.full((4, 2, 2), np.nan), r"measurement\[0, 0, 0\] is not finite"),
        ("zz", "not an array of numbers"),
    ],
)
def test_a_bad_measurement_is_refused(measurement, cause):
    with pytest.raises(condet.CondetError, match=cause):
        protocols.swap(LINK, LINK, measurement)


@pytest.mark.parametrize("function", [protocols.swap, protocols.swap_corrections])
def test_links_of_two_dimensions_are_refused(function):
    with pytest.raises(condet.StateError, match="Shorten the longer"):
        function(LINK, [0.5, 0.3, 0.2])


@pytest.mark.parametrize("angle", [0, 0.3, np.pi / 4, -2])
def test_a_tilt_moves_probability_between_the_two_results(angle):
    a, b = [0.9, 0.1], [0.7, 0.3]
    odd = 0.34 * np.cos(angle) ** 2 + 0.66 * np.sin(angle) ** 2
    chances = np.repeat([1 - odd, odd], 2) / 2
    ensemble = protocols.swap(a, b, protocols.tilted_measurement(angle))
    np.testing.assert_allclose(ensemble.probabilities, chances)
    np.testing.assert_allclose(chances * condet.concurrence(ensemble.schmidt), 0.0189**0.5)


def test_no_tilt_is_the_zz_basis():
    np.testing.assert_array_equal(protocols.tilted_measurement(0), protocols.zz_measurement())


@pytest.mark.parametrize("angle", [np.nan, np.inf, 10**400, 1j, "0", None, [0, 1], True])
def test_a_tilt_is_one_finite_number(angle):
    with pytest.raises(condet.CondetError, match="Give a finite number, in radians"):
        protocols.tilted_measurement(angle)
