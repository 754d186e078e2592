import families
import numpy as np
import oracle
import pytest

import condet
from condet import protocols


def diagonal(state, m):
    return np.diag(np.sqrt(np.pad(np.sort(state)[::-1], (0, m))[:m]))


def converted(x, target):
    """The final amplitudes, after checking that each round is complete, local and deterministic."""
    m = len(x)
    psi = diagonal(x, m)
    rounds = protocols.nielsen(x, target)
    assert len(rounds) < m
    for outcomes in rounds:
        effects = sum(alice.conj().T @ alice for alice, _ in outcomes)
        np.testing.assert_allclose(effects, np.eye(m), atol=1e-14)
        branches = []
        for alice, bob in outcomes:
            np.testing.assert_array_equal(bob.conj().T @ bob, np.eye(m))
            branch = alice @ psi @ bob.T
            branches.append(branch / np.linalg.norm(branch))
        psi = branches[-1]
        np.testing.assert_allclose(branches, [psi] * len(branches), rtol=1e-12)
    return psi


@pytest.mark.parametrize("d", [2, 3, 4, 5])
def test_every_outcome_gives_the_parallel_rule(d):
    for a, b in zip(*families.crossed(d)[1:], strict=True):
        expected = diagonal(oracle.floats(oracle.parallel(a, b)), d * d)
        psi = converted(np.kron(a, b), condet.parallel(a, b))
        np.testing.assert_allclose(psi, expected, rtol=1e-10, atol=1e-50)


@pytest.mark.parametrize("m", [2, 3, 4, 5, 12])
def test_any_allowed_conversion(m):
    rng = np.random.default_rng(m)
    for target in families.mixed(m, 3):
        x = rng.dirichlet(np.ones(3)) @ [rng.permutation(target) for _ in range(3)]
        np.testing.assert_allclose(converted(x, target), diagonal(target, m), atol=1e-11)


@pytest.mark.parametrize(
    ("x", "target"),
    [
        ([1, 1e-20], [1, 0]),
        ([1, 1e-20, 1e-40], [1, 1e-30, 1e-60]),
        ([0.25] * 4, [1]),
        ([0.5, 0.5], [0.7, 0.3, 0, 0]),
    ],
)
def test_tiny_numbers_and_other_lengths(x, target):
    np.testing.assert_allclose(converted(x, target), diagonal(target, len(x)), rtol=1e-12)


def test_the_parallel_rule_on_more_than_256_products():
    a, b = families.draw("graded", 17, 2)
    target = condet.parallel(a, b)
    assert len(protocols.nielsen(np.kron(a, b), target)) >= 17 * 17 - 17


@pytest.mark.parametrize(("a", "b", "n_rounds"), [(0.9, 0.8, 2), (0.7, 0.6, 3)])
def test_two_qubit_pairs_take_the_papers_number_of_t_transforms(a, b, n_rounds):
    a, b = [a, 1 - a], [b, 1 - b]
    assert len(protocols.nielsen(np.kron(a, b), condet.parallel(a, b))) == n_rounds


def test_a_batch_is_refused():
    with pytest.raises(condet.StateError, match="one state each"):
        protocols.nielsen([[0.5, 0.5]], [0.9, 0.1])


def test_a_missing_target_is_named():
    with pytest.raises(condet.StateError, match="target is None"):
        protocols.nielsen([0.5, 0.5], None)


def test_equal_states_need_no_round():
    assert protocols.nielsen([0.3, 0.7], [0.7, 0.3]) == []


@pytest.mark.parametrize(
    ("x", "target", "best"),
    [
        ([0.9, 0.1], [0.5, 0.5], "0.2"),
        ([0.5, 0.25, 0.25, 0], [0.4, 0.4, 0.2], "0.833333333333"),
        ([0.5, 0.5], [0.8, 0.1, 0.1], "0"),
        ([1, 1e-20], [1, 4e-20], "0.25"),
    ],
)
def test_a_forbidden_conversion_gives_the_best_probability(x, target, best):
    with pytest.raises(condet.CondetError, match=rf"best probability is {best}\. "):
        protocols.nielsen(x, target)
