import math
import pickle

import numpy as np
import oracle
import pytest

import condet
from condet import generators, infinite

ANY = [0.5, 0.5]
mp = oracle.mp


def by_concurrence(c):
    return condet.qubit(concurrence=c)


def geometric(d):
    return lambda ratio: condet.normalize(ratio ** np.arange(d))


def motif(*links):
    return infinite.hierarchy(condet.Network([(u, v, ANY) for u, v in links]), "A", "B")


def diamond(x):
    arm = oracle.series(x, x)
    return oracle.parallel(arm, arm)


def two_bundles(x):
    half = oracle.parallel(x, x)
    return oracle.series(half, half)


def exact_orbit(step, link):
    """The oracle's orbit, at 40 digits, until it is near one extreme."""
    oracle.series(link, link)  # The oracle keeps its phases, so they must have full precision.
    orbit = [link]
    with mp.workdps(40):
        while orbit[-1][0] < 0.999 and orbit[-1][0] - orbit[-1][-1] > 1e-3:
            orbit.append(step(orbit[-1]))
    return orbit


@pytest.mark.parametrize(
    ("u", "v", "expected"),
    [
        (2, 2, (0.759471, 1.352988, 0.618034, 1.635280)),
        (2, 3, (0.839840, 1.142368, 0.754878, 1.483290)),
    ],
)
def test_qubit_flowers_to_six_decimals(u, v, expected):
    det = infinite.flower(u, v).threshold(family=by_concurrence)
    cep = infinite.flower(u, v).threshold()
    assert (det.det, det.det_nu, cep.cep, cep.cep_nu) == pytest.approx(expected, abs=5e-7)
    np.testing.assert_allclose(det.state, cep.state, atol=1e-9)


@pytest.mark.parametrize(("u", "v"), [(2, 2), (3, 2), (3, 4), (2, 50), (20, 20), (200, 300)])
def test_qubit_flowers_against_their_closed_forms(u, v):
    def det(c):
        largest = math.prod((1 + mp.sqrt(1 - c ** (2 * n))) / 2 for n in (u, v))
        return 2 * mp.sqrt(largest * (1 - largest))

    def cep(p):
        return oracle.cep_parallel(p**u, p**v)

    by_c = infinite.flower(u, v).threshold(family=by_concurrence)
    by_p = infinite.flower(u, v).threshold()
    for step, value, nu in [(det, by_c.det, by_c.det_nu), (cep, by_p.cep, by_p.cep_nu)]:
        exact = mp.findroot(lambda x, step=step: step(x) - x, (value - 1e-9, value + 1e-9))
        assert value == pytest.approx(float(exact), abs=1e-10)
        assert nu == pytest.approx(float(mp.log(min(u, v), mp.diff(step, exact))), abs=1e-7)


@pytest.mark.parametrize(
    ("lattice", "step", "family"),
    [
        *(
            pytest.param(
                infinite.flower(2, 2), diamond, lambda p, d=d: condet.qudit(d, p), id=f"{d}"
            )
            for d in range(2, 9)
        ),
        pytest.param(infinite.flower(2, 2), diamond, geometric(5), id="geometric"),
        pytest.param(infinite.flower(2, 2), diamond, lambda p: [1 - p / 2, p / 2, 0], id="rank 2"),
        pytest.param(motif("AR", "AR", "RB", "RB"), two_bundles, geometric(4), id="bundles"),
    ],
)
def test_the_oracle_flows_apart_on_either_side_of_a_threshold(lattice, step, family):
    found = lattice.threshold(family=family)
    below, above = (exact_orbit(step, family(found.det + shift)) for shift in (-1e-9, 1e-9))
    assert below[-1][0] >= 0.999
    assert above[-1][0] < 0.51
    # While the two orbits are at the saddle, the gap between them grows by its slope.
    gaps = [abs(a[0] - b[0]) for a, b in zip(below, above, strict=False)]
    n = next(n for n, gap in enumerate(gaps) if gap > 1e-5)
    assert found.det_nu == pytest.approx(float(mp.log(2, gaps[n] / gaps[n - 1])), abs=1e-6)


def test_the_default_family_is_in_conversion_probability():
    found = [infinite.flower(2, 2).threshold(d) for d in (2, 3)]
    assert [one.det for one in found] == pytest.approx([0.349459, 0.356160], abs=5e-7)
    assert [one.cep for one in found] == pytest.approx([(5**0.5 - 1) / 2] * 2, abs=1e-10)
    assert condet.conversion_probability(found[1].state) == pytest.approx(found[1].det)


@pytest.mark.parametrize("d", [3, 8, 20])
def test_the_order_of_the_two_rules_leaves_the_exponent_alone(d):
    """P∘S and S∘P are conjugate, and one P takes the second's threshold to the first's."""
    flower, bundles = infinite.flower(2, 2), motif("AR", "AR", "RB", "RB").threshold(d)
    assert bundles.det_nu == pytest.approx(flower.threshold(d).det_nu, abs=1e-7)
    doubled = flower.threshold(family=lambda p: condet.parallel(*[condet.qudit(d, p)] * 2))
    assert bundles.det == pytest.approx(doubled.det, abs=1e-10)


def test_a_critical_point_with_two_slopes_has_no_exponent():
    """Here λ₂ = λ₃ at the critical point, and the sorting in S puts a kink there."""
    lattice = motif("AR", "RB", "AS", "ST", "AU", "UT", "TB")
    found = lattice.threshold(6)
    assert found.det_nu is None
    assert found.notes[0].startswith("No ν for DET")
    saddle, slopes = lattice.evaluate(found.state, 12), []
    for shift in (-1e-9, 1e-9):
        link = condet.qudit(6, found.det + shift)
        first, second, third = (lattice.evaluate(link, n)[0] for n in (14, 15, 16))
        slopes.append((third - second) / (second - first))
    assert saddle[1] == pytest.approx(saddle[2], abs=1e-7)
    assert 1e-3 < abs(slopes[0] - slopes[1]) < 2e-3


@pytest.mark.parametrize("d", [2, 3, 4, 6])
@pytest.mark.parametrize(("u", "v"), [(1, 2), (2, 2), (3, 4)])
def test_generations_match_the_explicit_flower(u, v, d):
    link = condet.normalize(0.35 ** np.arange(d))
    for n in range(4):
        explicit = generators.flower(u, v, n, link).transmit("A", "B").schmidt
        np.testing.assert_allclose(infinite.flower(u, v).evaluate(link, n), explicit, rtol=1e-9)


def test_generations_match_an_explicit_hierarchy_with_unused_links():
    link, pairs = [0.7, 0.2, 0.1], ["AR", "RS", "RS", "SB", "AT", "TB", "TU", "UU"]
    copies = [
        ({"A": u, "B": v}.get(a, (i, a)), {"A": u, "B": v}.get(b, (i, b)), link)
        for i, (u, v) in enumerate(pairs)
        for a, b in pairs
    ]
    explicit = condet.Network(copies).transmit("A", "B").schmidt
    np.testing.assert_allclose(motif(*pairs).evaluate(link, 2), explicit, rtol=1e-10)


def test_a_motif_that_is_a_chain_reduces_each_copy_first():
    link = [0.5, 0.3, 0.15, 0.05]
    half = oracle.series(link, link)
    grown = motif("AR", "RB").evaluate(link, 2)
    np.testing.assert_allclose(grown, oracle.floats(oracle.series(half, half)), rtol=1e-10)
    assert np.abs(grown - generators.chain(4, link).transmit("A", "B").schmidt).max() > 1e-5


@pytest.mark.parametrize("d", [2, 3, 4])
def test_explicit_flowers_drift_apart_on_either_side_of_both_thresholds(d):
    found = infinite.flower(2, 3).threshold(d)
    links = condet.qudit(d, np.add.outer([found.det, found.cep], [-1e-3, 1e-3]))
    small, large = (
        generators.flower(2, 3, n, links[0, 0]).plan("A", "B").sweep(links) for n in (5, 6)
    )
    assert np.sign(small.schmidt[0, :, 0] - large.schmidt[0, :, 0]).tolist() == [-1, 1]
    assert np.sign(large.cep_probability[1] - small.cep_probability[1]).tolist() == [-1, 1]


@pytest.mark.parametrize("d", [2, 3, 5])
def test_the_limit_jumps_at_the_threshold(d):
    flower = infinite.flower(2, 3)
    det = flower.threshold(d).det
    links = condet.qudit(d, [[0, det - 1e-10], [det + 1e-10, 1]])
    expected = [[np.eye(d)[0]] * 2, [np.full(d, 1 / d)] * 2]
    np.testing.assert_allclose(flower.evaluate(links), expected, rtol=1e-14)
    np.testing.assert_allclose(flower.evaluate(links, 500), expected, rtol=1e-14)


@pytest.mark.parametrize(
    ("links", "reason", "limit"),
    [
        (["AB"], "one link", None),
        (["AB", "AB"], "every entangled link", [0.5, 0.5]),
        (["AB", "AR", "RB"], "every entangled link", [0.5, 0.5]),
        (["AR", "RB"], "only maximally entangled", [1, 0]),
        (["AR", "RS", "RS", "SB"], "only maximally entangled", [1, 0]),
    ],
)
def test_a_motif_with_no_transition_says_so(links, reason, limit):
    found = motif(*links).threshold()
    assert (found.det, found.cep, found.state, found.det_nu, found.cep_nu) == (None,) * 5
    assert "No transition" in repr(found)
    assert reason in found.notes[0]
    # Iteration would need more than 1e17 generations to move the outer two.
    states = condet.qubit(probability=[1e-30, 0.5, 1 - 1e-9])
    np.testing.assert_allclose(motif(*links).evaluate(states), [limit] * 3 if limit else states)
    assert motif(*links).evaluate([[1, 0], [0.5, 0.5]]).tolist() == [[1, 0], [0.5, 0.5]]


@pytest.mark.parametrize("d", [2, 3, 4])
@pytest.mark.parametrize("links", [["AR", "RB", "RB"], ["RB", "AR", "AR"]])
def test_one_bottleneck_percolates_once_the_rest_saturates(links, d):
    found = motif(*links).threshold(d)
    # The pair is maximal when λ₁² ≤ 1/d.
    assert found.det == pytest.approx((1 - d**-0.5) / (1 - 1 / d), abs=1e-10)
    assert (found.cep, found.det_nu, found.cep_nu) == (None, None, None)
    assert "No transition for CEP" in found.notes[0]
    states = condet.qudit(d, [found.det - 0.05, found.det + 0.05])
    np.testing.assert_allclose(motif(*links).evaluate(states), [np.eye(d)[0], states[1]])
    np.testing.assert_allclose(motif(*links).evaluate(states, 500), [np.eye(d)[0], states[1]])


def test_networks_and_thresholds_pickle():
    for lattice in (infinite.flower(2, 3), infinite.bethe(4), motif("AR", "RB", "RB")):
        copy, found = pickle.loads(pickle.dumps((lattice, lattice.threshold())))
        assert (repr(copy), repr(copy.threshold())) == (repr(lattice), repr(found))


def test_a_bad_motif_is_refused():
    with pytest.raises(condet.NotSeriesParallelError, match="Remove a link") as refusal:
        motif("AC", "AD", "CD", "CB", "DB")
    assert sorted(refusal.value.bridge) == list("ABCD")
    with pytest.raises(condet.NetworkError, match="no path"):
        motif("AC", "DB")
    with pytest.raises(condet.NetworkError, match="no node 'B'"):
        motif("AC")
    with pytest.raises(condet.NetworkError, match=r"Give a condet\.Network"):
        infinite.hierarchy([("A", "B", ANY)], "A", "B")
