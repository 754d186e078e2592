"""The matrices and inequalities that the paper prints, and the manual's map of the paper."""

import ast
import pkgutil
import re
from pathlib import Path

import numpy as np
import oracle
import pytest

from condet import generators, protocols

TESTS = Path(__file__).parents[1]
PAGE = (TESTS.parent / "docs" / "paper.md").read_text("utf-8")
HALF = 0.5**0.5


def test_each_step_of_a_reduction_is_one_rule():
    links = np.random.default_rng(0).dirichlet([6, 1, 1], 8)
    result = generators.random_series_parallel(8, links, seed=0).transmit("A", "B")
    states = list(links)
    for step in result.steps():
        states.append(getattr(oracle, step.rule)(*(states[index] for index in step.inputs)))
        np.testing.assert_allclose(step.schmidt, oracle.floats(states[-1]), rtol=1e-10)
    assert {step.rule for step in result.steps()} == {"series", "parallel"}
    np.testing.assert_allclose(result.schmidt, oracle.floats(states[-1]), rtol=1e-10)


def test_the_qubit_basis_is_complete_and_deterministic():
    signs = [[1, 1, 1, -1], [1, -1, 1, 1], [1, 1, -1, 1], [1, -1, -1, -1]]
    a, b = [0.8, 0.2], [0.7, 0.3]
    ensemble = protocols.swap(a, b, np.reshape(signs, (4, 2, 2)) / 2)
    root = (1 - 16 * np.prod(a) * np.prod(b)) ** 0.5
    np.testing.assert_allclose(ensemble.schmidt, [[(1 + root) / 2, (1 - root) / 2]] * 4)


def eight_by_eight(*rows):
    matrix = np.zeros((8, 8))
    for row, entries in zip(matrix, rows, strict=True):
        row[list(entries)] = list(entries.values())
    return matrix


FIRST_POVM = eight_by_eight(
    *({0: HALF, 4: -HALF}, {1: 1}, {2: HALF, 6: HALF}, {7: -1}),
    *({0: HALF, 4: HALF}, {5: -1}, {2: HALF, 6: -HALF}, {3: 1}),
)
SECOND_POVM = eight_by_eight(
    *({0: HALF, 4: -HALF}, {1: 1}, {6: -1}, {3: HALF, 7: HALF}),
    *({0: HALF, 4: HALF}, {5: -1}, {2: 1}, {3: HALF, 7: -HALF}),
)


def test_the_printed_t_transforms_are_deterministic():
    def schmidt(psi):
        return np.linalg.svd(psi, compute_uv=False) ** 2

    x = np.kron([0.8, 0.2], [0.7, 0.3])
    for unitary, emptied in ((FIRST_POVM, 3), (SECOND_POVM, 2)):
        np.testing.assert_allclose(unitary @ unitary.T, np.eye(8), atol=1e-15)
        p, q = x[1], x[emptied]
        psi = np.diag(np.sqrt(x))
        psi[1, 1], psi[emptied, emptied] = np.sqrt([(p + q) / 2, 2 * p * q / (p + q)])
        psi[emptied, 1] = (p - q) / np.sqrt(2 * (p + q))
        np.testing.assert_allclose(schmidt(psi), x, atol=1e-15)
        x[1], x[emptied] = p + q, 0
        for outcome in unitary[:, :4].reshape(2, 4, 4):
            np.testing.assert_allclose(2 * schmidt(outcome @ psi), x, atol=1e-15)
    np.testing.assert_allclose(x, [0.56, 0.44, 0, 0])

    start = np.kron([0.8, 0.2], [0.7, 0.3])
    branches, rounds = [np.diag(np.sqrt(start))], protocols.nielsen(start, [0.56, 0.44])
    for outcomes in rounds:
        branches = [alice @ psi @ bob.T for psi in branches for alice, bob in outcomes]
    assert len(rounds) >= 2
    for psi in branches:
        np.testing.assert_allclose(schmidt(psi) / np.sum(psi**2), x, atol=1e-15)


def sum_product(x, first, last, s):
    """One side of Theorem C.2, with places counted from 1."""
    return x[..., : first - 1].prod(axis=-1) * (x[..., first - 1 : last] ** s).sum(axis=-1)


def test_the_sum_product_theorem_fails_above_the_first_power():
    x, y = np.array([2, 1 / 2, 1 / 4]), np.array([1, 1, 1 / 4])
    assert np.all(x.cumprod() >= y.cumprod())
    assert (sum_product(x, 2, 3, s=2), sum_product(y, 2, 3, s=2)) == (0.625, 1.0625)


@pytest.mark.parametrize("s", [0, 0.5, 1])
def test_the_sum_product_theorem_holds_up_to_the_first_power(s):
    x, y = np.sort(np.random.default_rng(0).random((2, 5000, 4)))[..., ::-1]
    allowed = np.all(x.cumprod(axis=1) >= y.cumprod(axis=1), axis=1)
    assert allowed.sum() > 500
    for first, last in np.transpose(np.triu_indices(4)) + 1:
        assert np.all((sum_product(x, first, last, s) >= sum_product(y, first, last, s))[allowed])


def test_the_reverse_am_gm_inequality_and_its_corollaries():
    rng = np.random.default_rng(0)
    delta, terms = rng.exponential(2, 2000), [rng.uniform(0.1, 1, 2000)]
    for j in range(2, 8):
        terms.append(rng.uniform(terms[-1], (delta + sum(terms)) / (j - 1)))
        gain = ((delta + sum(terms)) / j) ** j / np.prod(terms, axis=0)
        bound = (1 + delta / terms[0] / j) ** j
        assert np.all(gain <= bound * (1 + 1e-12))
        assert np.all(bound <= np.exp(delta / terms[0]))


def test_each_function_on_the_page_exists():
    names = set(re.findall(r"`(condet\.[\w.]+)`", PAGE))
    assert len(names) > 15
    for name in names:
        pkgutil.resolve_name(name)


def test_each_credited_function_is_named_by_its_tests():
    rows = re.findall(r"^\|[^|]+\|.+\|([^|]*`condet\.[^|]+)\|([^|]+)\|$", PAGE, re.MULTILINE)
    assert len(rows) > 40
    for functions, tests in rows:
        text = "".join(
            (TESTS / file).read_text("utf-8") for file in re.findall(r"[\w/]+\.py", tests)
        )
        for name in re.findall(r"(\w+)`", functions):
            assert re.search(rf"\b{name}\b", text), (name, tests)


def test_each_test_on_the_page_exists():
    names = re.findall(r"`([\w/]+\.py)((?:::\w+)*)`", PAGE)
    assert len(names) == PAGE.count(".py") > 50
    for file, path in names:
        node = ast.parse((TESTS / file).read_text("utf-8"))
        for name in path.split("::")[1:]:
            members = {getattr(member, "name", None): member for member in node.body}
            assert name in members, file + path
            node = members[name]


def test_the_page_leaves_nothing_out():
    def listed(kind):
        spans = re.findall(rf"{kind}s?\.? (\d+)(?:–(\d+))?", " ".join(first_cells))
        return {n for low, high in spans for n in range(int(low), int(high or low) + 1)}

    first_cells = re.findall(r"^\| ([^|]+)\|", PAGE, re.MULTILINE)
    for kind, count in {"Eq": 38, "Lemma": 6, "Theorem": 4, "Fig": 6}.items():
        assert listed(kind) == set(range(1, count + 1)), kind
