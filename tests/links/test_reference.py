"""Values printed in the paper or known in closed form, from condet and from the oracle alike."""

import math

import numpy as np
import oracle
import pytest
from numpy.testing import assert_allclose

import condet

A = [math.cos(math.pi / 7) ** 2, math.sin(math.pi / 7) ** 2]
B = [math.cos(math.pi / 6) ** 2, math.sin(math.pi / 6) ** 2]
LINK = [0.9, 0.1]


@pytest.fixture(params=[condet, oracle], ids=["condet", "oracle"])
def rules(request):
    return request.param


def test_series_rule_on_the_papers_inputs(rules):
    result = oracle.floats(rules.series(A, B))
    assert_allclose(result, [0.86795198, 0.13204802], rtol=0, atol=5e-9)
    root = math.sqrt(1 - 16 * A[0] * A[1] * B[0] * B[1])
    assert_allclose(result, [(1 + root) / 2, (1 - root) / 2], rtol=1e-14)


def test_parallel_rule_on_the_papers_inputs(rules):
    result = oracle.floats(rules.parallel(A, B))
    assert_allclose(result, [0.60880868, 0.39119132], rtol=0, atol=5e-9)


def test_parallel_qubits_saturate_below_one_half(rules):
    assert oracle.floats(rules.parallel([0.7, 0.3], [0.7, 0.3])).tolist() == [0.5, 0.5]


def test_series_then_parallel(rules):
    result = rules.parallel(rules.series(LINK, LINK), LINK)
    assert float(result[0]) == pytest.approx(9 * (25 + 4 * math.sqrt(34)) / 500, abs=1e-14)
    assert float(rules.concurrence(result)) == pytest.approx(0.67298396, abs=5e-9)


def test_zz_outcomes_beat_the_rules_on_average(rules):
    outcomes = [(0.82, [81 / 82, 1 / 82]), (0.18, [0.5, 0.5])]
    average = sum(p * float(rules.concurrence(rules.parallel(x, LINK))) for p, x in outcomes)
    assert average == pytest.approx(0.69512717, abs=5e-9)


@pytest.mark.parametrize(
    ("x", "smallest"), [([0.5, 0.2, 0.2, 0.1], 0.05435436), ([0.4, 0.3, 0.2, 0.1], 0.05410160)]
)
def test_series_rule_for_ququarts(rules, x, smallest):
    assert float(rules.series(x, [0.4, 0.4, 0.1, 0.1])[-1]) == pytest.approx(smallest, abs=5e-9)


@pytest.mark.parametrize(
    ("d", "expected"),
    [(2, [0.6, 0.4]), (3, [0.6, 0.2, 0.2]), (4, [0.6, 0.15, 0.125, 0.125])],
)
def test_concentration_worked_by_the_pseudocode(rules, d, expected):
    result = rules.concentrate([0.05, 0.6, 0.1, 0.15, 0.1], d)
    assert_allclose(oracle.floats(result), expected, rtol=1e-14)


@pytest.mark.parametrize(("k", "expected"), [(1, 1), (2, 0.93**0.5), (3, 0.81 ** (1 / 3))])
def test_concurrences_of_a_qutrit(rules, k, expected):
    assert float(rules.concurrence([0.5, 0.3, 0.2], k)) == pytest.approx(expected, abs=1e-15)


@pytest.mark.parametrize(
    ("target", "expected"),
    [(None, 0.3), ([0.5, 0.3, 0.2], 0.5), ([0.5, 0.5], 0.6), ([0.8, 0.2], 1), ([0.25] * 4, 0)],
)
def test_conversion_probabilities_of_a_qutrit(rules, target, expected):
    probability = rules.conversion_probability([0.7, 0.2, 0.1], target)
    assert float(probability) == pytest.approx(expected, abs=1e-15)


def test_cep_of_series_then_parallel():
    expected = oracle.cep_parallel(oracle.cep_series(0.2, 0.2), 0.2)
    assert float(expected) == pytest.approx(0.232, abs=1e-15)
    network = condet.Network([("A", "R", LINK), ("R", "B", LINK), ("A", "B", LINK)])
    assert network.transmit("A", "B").cep_probability == pytest.approx(0.232, abs=1e-15)


@pytest.mark.parametrize("d", [2, 3, 4, 5])
def test_the_oracles_eigenproblem_is_the_papers_singular_value_problem(d):
    mp = oracle.mp
    x, y = (oracle.state(row) for row in np.random.default_rng(d).random((2, d)) ** 40)
    swapped = mp.matrix(d)
    for mu, nu in np.ndindex(d, d):
        phase = mp.exp(-2j * mp.pi * (mu + 1) * (nu + 1) / d)
        swapped[mu, nu] = mp.sqrt(x[mu]) * phase / mp.sqrt(d) * mp.sqrt(y[nu])
    singular_values = mp.svd_c(swapped, compute_uv=False)
    for sigma, value in zip(singular_values, oracle.series(x, y), strict=True):
        assert abs(d * sigma**2 / value - 1) < 1e-200
