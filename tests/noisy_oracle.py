"""The noisy rules by brute force, on whole density matrices and with nothing from condet.noisy."""

import numpy as np

I2, X, Y, Z = np.eye(2), np.fliplr(np.eye(2)), np.array([[0, -1j], [1j, 0]]), np.diag([1, -1])
BELL = np.array([[1, 0, 0, 1], [1, 0, 0, -1], [0, 1, 1, 0], [0, 1, -1, 0]]) / np.sqrt(2)


def projector(ket):
    return np.outer(ket, np.conj(ket))


def turn(rho, first, second):
    unitary = np.kron(first, second)
    return unitary @ rho @ unitary.conj().T


def exchanged(rho):
    return rho.reshape(2, 2, 2, 2).transpose(1, 0, 3, 2).reshape(4, 4)


def twirl(rho):
    powers = [np.diag([1, 1j**k]) for k in range(4)]
    return sum(turn(rho, s, s.conj()) for s in powers) / 4


def standard_form(rho):
    left, _, right = np.linalg.svd(np.linalg.eigh(rho)[1][:, 3].reshape(2, 2))
    return twirl(turn(rho, left.conj().T, right.conj())).real


def nominal(rho):
    return np.linalg.svd(np.linalg.eigh(rho)[1][:, 3].reshape(2, 2), compute_uv=False) ** 2


def concurrence(rho):
    squares = np.linalg.eigvals(rho @ turn(rho.conj(), Y, Y))
    roots = np.sort(np.sqrt(np.abs(squares)))
    return max(0, roots[3] - roots[:3].sum())


def random_unitary(rng):
    return np.linalg.qr(rng.normal(size=(2, 2)) + 1j * rng.normal(size=(2, 2)))[0]


def random_state(rng, rank=4):
    root = rng.normal(size=(4, rank)) + 1j * rng.normal(size=(4, rank))
    return root @ root.conj().T / np.linalg.norm(root) ** 2


def random_link(rng, noise=0.1):
    """A pure link in random bases, with up to `noise` of a random state."""
    small, share = rng.uniform(0.02, 0.5), rng.uniform(0, noise)
    pure = projector(np.sqrt([1 - small, 0, 0, small]))
    rho = (1 - share) * pure + share * random_state(rng, rng.integers(1, 5))
    return turn(rho, random_unitary(rng), random_unitary(rng))


def assert_valid(rho):
    """Each matrix is a state in standard form."""
    rho = np.reshape(rho, (-1, 4, 4))
    np.testing.assert_allclose(np.einsum("nii->n", rho), 1, rtol=0, atol=1e-14)
    values = np.linalg.eigvalsh(rho)
    assert values.min() > -1e-15
    assert (rho[:, 0, 0] >= rho[:, 3, 3]).all()
    assert (rho >= 0).all()
    assert (np.linalg.eigvalsh(rho[:, ::3, ::3])[:, 1] > values[:, 3] - 1e-13).all()
