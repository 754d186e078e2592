import numpy as np
import oracle
import pytest

import condet
from condet import generators, infinite

mp = oracle.mp


def by_concurrence(c):
    return condet.qubit(concurrence=c)


def geometric(d):
    return lambda ratio: condet.normalize(ratio ** np.arange(d))


def exact_branch(k, link, branch):
    return oracle.series(link, oracle.parallel(*[branch] * (k - 1)))


@pytest.mark.parametrize("k", [3, 4, 7, 1000])
def test_qubit_thresholds_and_saturation(k):
    found = infinite.bethe(k).threshold(family=by_concurrence)
    # The centre saturates when each branch has λ₁ᵏ = ½, and a branch is a link times k − 1 more.
    branch, rest = 0.5 ** (1 / k), 0.5 ** (1 - 1 / k)
    saturation = (branch * (1 - branch) / (rest * (1 - rest))) ** 0.5
    assert found.det == pytest.approx((k - 1) ** -0.5, abs=1e-10)
    assert found.saturation == pytest.approx(saturation, abs=1e-10)
    assert condet.conversion_probability(by_concurrence(found.cep)) == pytest.approx(1 / (k - 1))
    assert (found.det_nu, found.cep_nu, found.notes) == (None, None, ())


@pytest.mark.parametrize(("k", "d"), [*((3, d) for d in range(2, 9)), (5, 4), (4, 20)])
def test_the_default_familys_threshold_is_the_same_for_every_d(k, d):
    """This family multiplies 1 − Σλ² by 1 − (1 − p)² in series, and that sum adds when small."""
    found = infinite.bethe(k).threshold(d)
    assert found.det == pytest.approx(1 - ((k - 2) / (k - 1)) ** 0.5, abs=1e-10)
    assert found.cep == pytest.approx(1 / (k - 1), abs=1e-10)
    assert found.notes == ()
    # At saturation the k − 1 branches have a flat tail, so their λ₁ gives the whole state.
    rest = condet.qudit(d, (1 - d ** (1 / k - 1)) / (1 - 1 / d))
    largest = oracle.series(condet.qudit(d, found.saturation), rest)[0]
    assert float(largest) == pytest.approx(d ** (-1 / k), abs=1e-10)


def test_a_tiny_threshold_keeps_its_digits():
    found = infinite.bethe(10**12 + 1).threshold()
    assert (found.det, found.cep) == pytest.approx((5e-13, 1e-12), rel=1e-9, abs=0)


def test_any_qutrit_family_percolates_at_the_qubits_concurrence():
    found = infinite.bethe(4).threshold(family=geometric(3))
    assert condet.concurrence(found.state) == pytest.approx(3**-0.5, abs=1e-10)


@pytest.mark.parametrize("family", [geometric(5), lambda p: [1 - p / 2, p / 2, 0, 0]])
def test_a_faint_branch_starts_to_grow_at_a_continuous_threshold(family):
    found = infinite.bethe(3).threshold(family=family)
    for shift in (-1e-9, 1e-9):
        link = family(found.det + shift)
        branch = [1] + [1e-60] * (len(link) - 1)
        for _ in range(25):
            before, branch = branch, exact_branch(3, link, branch)
        assert (sum(branch[1:]) > sum(before[1:])) == (shift > 0)


def test_a_first_order_threshold_is_the_fold_of_the_branchs_fixed_points():
    """The least q at which a branch is fixed, from NumPy's own rules and Newton's method."""
    d = 12
    phases = np.exp(-2j * np.pi * np.outer(range(d), range(d)) / d)

    def family(q):
        return q ** (np.arange(d) ** 2) / np.sum(q ** (np.arange(d) ** 2))

    def grown(branch, q):
        products = np.sort(np.kron(branch, branch))[::-1]
        means = np.cumsum(products[::-1])[::-1][:d] / np.arange(d, 0, -1)
        pair = np.maximum(products[:d], means.min())
        swapped = np.linalg.svd(np.sqrt(np.outer(family(q), pair)) * phases, compute_uv=False) ** 2
        return swapped / swapped.sum()

    def fixed_point(largest):
        """The q that fixes a branch with this λ₁, and that branch."""
        q, branch = 0.8, family(0.8)
        for _ in range(60):
            branch = np.r_[largest, branch[1:] * (1 - largest) / branch[1:].sum()]
            here, there = grown(branch, q)[0], grown(branch, q + 1e-6)[0]
            q -= 1e-6 * (here - largest) / (there - here)
            branch = grown(branch, q)
        np.testing.assert_allclose(grown(branch, q), branch, atol=1e-13)
        return q, branch

    largest = 0.9
    for spacing in (1e-2, 1e-3, 1e-4):
        left, middle, right = (fixed_point(largest + i * spacing)[0] for i in (-1, 0, 1))
        largest -= spacing * (right - left) / (2 * (left - 2 * middle + right))
    fold, branch = fixed_point(largest)

    lattice = infinite.bethe(3)
    found = lattice.threshold(family=family, interval=(0.7, 0.9))
    assert found.det == pytest.approx(fold, abs=1e-10)
    assert "first-order" in found.notes[0]
    below, above = lattice.evaluate([family(fold - 1e-9), family(fold + 1e-9)])
    assert below[0] == 1
    np.testing.assert_allclose(above, condet.parallel(*[branch] * 3), atol=2e-4)
    links = [family(fold - 1e-3), family(fold + 1e-3)]
    np.testing.assert_allclose(lattice.evaluate(links), lattice.evaluate(links, 2000), atol=1e-9)


@pytest.mark.parametrize("excess", [1e-9, 1e-6, 1e-3, 0.05, 0.12])
def test_the_qubit_limit_where_iteration_stalls(excess):
    c = 0.5**0.5 + excess

    def gain(small):
        """One generation's factor on a branch's c², less 1."""
        return mp.mpf(c) ** 2 * (1 - small) * (2 - small) - 1

    small = mp.findroot(gain, 0)
    exact = float(1 - (1 - small) ** 3)
    limit = infinite.bethe(3).evaluate(by_concurrence(c))
    assert limit[1] == pytest.approx(exact, abs=1e-12)
    assert infinite.bethe(3).evaluate(by_concurrence(c - 2 * excess)).tolist() == [1, 0]


@pytest.mark.parametrize("d", [3, 4, 8])
def test_the_limit_is_where_the_generations_lead(d):
    links = np.array([geometric(d)(ratio) for ratio in np.linspace(0, 1, 41)])
    lattice = infinite.bethe(3)
    earlier, later = lattice.evaluate(links, 2000), lattice.evaluate(links, 3000)
    settled = np.abs(earlier - later).max(axis=1) < 1e-10
    assert settled.sum() >= 40
    np.testing.assert_allclose(lattice.evaluate(links)[settled], later[settled], atol=1e-9)


@pytest.mark.parametrize("d", [2, 3, 4, 6])
@pytest.mark.parametrize("k", [2, 3, 4, 7])
def test_generations_match_the_explicit_tree(k, d):
    link = condet.normalize((0.5 / k) ** np.arange(d))
    for n in range(1, 5):
        explicit = generators.bethe_tree(k, n, link).transmit("A", "B").schmidt
        np.testing.assert_allclose(infinite.bethe(k).evaluate(link, n), explicit, rtol=1e-9)


def test_cep_on_the_explicit_tree_changes_at_its_threshold():
    cep = infinite.bethe(3).threshold().cep
    links = condet.qubit(probability=[cep - 0.1, cep + 0.1])
    plan = generators.bethe_tree(3, 16, links[0]).plan("A", "B")
    # Above it, a branch fails with probability (1 − p)/p.
    np.testing.assert_allclose(plan.sweep(links).cep_probability, [0, 1 - (2 / 3) ** 3], atol=0.03)


def test_degree_two_has_no_transition():
    found = infinite.bethe(2).threshold()
    assert (found.det, found.cep, found.saturation) == (None, None, None)
    assert "No transition" in found.notes[0]
    limits = infinite.bethe(2).evaluate(condet.qubit(probability=[1 - 1e-9, 1]))
    assert limits.tolist() == [[1, 0], [0.5, 0.5]]


@pytest.mark.parametrize("k", [1, 2.5, "3"])
def test_a_bad_degree_is_refused(k):
    with pytest.raises(condet.CondetError, match="k is"):
        infinite.bethe(k)
