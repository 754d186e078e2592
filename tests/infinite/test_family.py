"""What every infinite network does with its arguments."""

import math

import families
import numpy as np
import pytest

import condet
from condet import generators, infinite

FLOWER = infinite.flower(2, 2)
BOTTLENECK = condet.Network([(u, v, [0.5, 0.5]) for u, v in ["AR", "RB", "RB"]])
every_kind = pytest.mark.parametrize(
    "lattice",
    [
        FLOWER,
        infinite.flower(1, 2),
        infinite.bethe(2),
        infinite.bethe(3),
        infinite.hierarchy(BOTTLENECK, "A", "B"),
        infinite.hierarchy(generators.chain(1, [0.5, 0.5]), "A", "B"),
    ],
    ids=repr,
)


def by_angle(theta):
    return condet.qubit(theta=theta)


@every_kind
@pytest.mark.parametrize("generations", [None, 3])
@pytest.mark.parametrize("d", [2, 3, 5])
@pytest.mark.filterwarnings("error")
def test_a_batch_of_every_kind_of_state_gives_each_rows_own_result(lattice, generations, d):
    states = np.vstack([families.mixed(d, 1), np.eye(d)[:1], condet.qudit(d, [1e-300])])
    result = lattice.evaluate(states.reshape(2, -1, d), generations)
    singly = [lattice.evaluate(state, generations) for state in states]
    assert result.shape == (2, len(states) // 2, d)
    np.testing.assert_allclose(result.reshape(-1, d), singly, rtol=1e-12)
    np.testing.assert_allclose(result.sum(axis=-1), 1, rtol=1e-14)
    assert lattice.evaluate(np.empty((0, d)), generations).shape == (0, d)


def test_a_family_may_fall_and_have_any_interval():
    found, rising = FLOWER.threshold(), np.array([0.0, 100.0])
    falling = FLOWER.threshold(family=lambda loss: condet.qudit(2, 1 - loss / 100), interval=rising)
    assert falling.det == pytest.approx(100 * (1 - found.det), abs=1e-8)
    assert falling.cep == pytest.approx(100 * (1 - found.cep), abs=1e-8)
    assert falling.det_nu == pytest.approx(found.det_nu, abs=1e-8)


def test_a_wide_interval_loses_no_accuracy():
    found = FLOWER.threshold(family=lambda t: condet.qudit(2, min(t, 1)), interval=(0, 1e9))
    assert found.cep == pytest.approx((5**0.5 - 1) / 2, abs=1e-10)


def test_a_steep_family_finds_the_same_link():
    steep, plain = FLOWER.threshold(family=lambda t: condet.qudit(2, t**0.03)), FLOWER.threshold()
    np.testing.assert_allclose(steep.state, plain.state, atol=1e-10)
    assert steep.det_nu == pytest.approx(plain.det_nu, abs=1e-8)


def test_a_second_crossing_is_pointed_out():
    both = FLOWER.threshold(family=by_angle, interval=(0, math.pi / 2))
    second = FLOWER.threshold(family=by_angle, interval=(math.pi / 4, math.pi / 2))
    assert both.det + second.det == pytest.approx(math.pi / 2, abs=1e-9)
    assert "DET percolates changes again" in both.notes[0]
    assert second.notes == ()


@pytest.mark.parametrize("lattice", [FLOWER, infinite.bethe(3)], ids=repr)
@pytest.mark.parametrize(("interval", "where"), [((0, 0.1), "nowhere"), ((0.9, 1), "everywhere")])
def test_a_family_that_never_crosses_says_so(lattice, interval, where):
    found = lattice.threshold(interval=interval)
    assert (found.det, found.cep, found.state, found.det_nu, found.cep_nu) == (None,) * 5
    assert found.notes[0].startswith(f"No transition in this family: DET percolates {where}")


def test_links_of_low_rank_percolate_under_det_alone():
    found = FLOWER.threshold(family=lambda p: [1 - p / 2, p / 2, 0])
    assert 0 < found.det < 1
    assert found.cep is None


def test_a_family_that_jumps_over_the_threshold_gives_the_jump():
    found = FLOWER.threshold(family=lambda t: [0.5, 0.5] if t > 0.3 else [1, 0])
    assert found.det == pytest.approx(0.3, abs=1e-10)
    assert found.det_nu is None
    assert found.notes[0].startswith("No ν for DET")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"d": 1}, "d is 1"),
        ({"d": 257}, "limit of 256"),
        ({"d": 3, "family": by_angle}, "d is 3, but the family's states have d = 2"),
        ({"family": "concurrence"}, "not a function"),
        ({"family": lambda t: t}, r"family\(0\) fails"),
        ({"family": lambda t: [t, t]}, r"family\(0\) fails.* sums to 0"),
        ({"family": lambda t: condet.qudit(2 + int(t), t)}, r"family\(1\) has d = 3"),
        ({"interval": (0, 2)}, "outside the family's range"),
        ({"interval": (1, 0)}, "interval is"),
        ({"interval": (0, math.inf)}, "interval is"),
        ({"interval": 1}, "interval is"),
    ],
)
def test_a_bad_family_is_refused(arguments, cause):
    with pytest.raises(condet.CondetError, match=cause):
        FLOWER.threshold(**arguments)


@every_kind
def test_bad_states_and_generations_are_refused(lattice):
    with pytest.raises(condet.StateError, match=r"states\[1\]"):
        lattice.evaluate([[0.9, 0.1], [0.9, 0.3]])
    for generations in (-1, 1.5, math.inf):
        with pytest.raises(condet.CondetError, match="generations is"):
            lattice.evaluate([0.9, 0.1], generations)
