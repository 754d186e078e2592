"""`Network.bounds` as a user meets it."""

import itertools
import pickle

import brute_force
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from topologies import build

import condet

LINK = [0.9, 0.1]
BRIDGE = build(["AC", "AD", "CD", "CB", "DB"], [LINK] * 5)


def test_the_wheatstone_bridge():
    bounds, p = BRIDGE.bounds("A", "B"), 0.2
    arm = brute_force.series(LINK, LINK)
    assert_allclose(bounds.lower.schmidt, brute_force.parallel(arm, arm))
    assert_allclose(bounds.upper, [0.81, 0.19])
    assert bounds.cut in [(0, 1), (3, 4)]
    assert bounds.cep_probability == pytest.approx(2 * p**2 + 2 * p**3 - 5 * p**4 + 2 * p**5)
    assert bounds.lower.cep_probability == pytest.approx(2 * p**2 - p**4)
    assert bounds.series_parallel is False


@pytest.mark.parametrize("links", [[], ["AA"], ["AC", "BD"]])
def test_terminals_with_no_path(links):
    bounds = build(links, [LINK] * len(links), "AB").bounds("A", "B")
    assert bounds.lower.schmidt.tolist() == bounds.upper.tolist() == [1, 0]
    assert (bounds.cut, bounds.cep_interval, bounds.series_parallel) == ((), (0, 0), True)
    assert (bounds.lower.plan.topology, bounds.lower.steps()) == ("disconnected", ())


def test_the_largest_dimension():
    state = condet.qudit(256, probability=0.5)
    bounds = build(BRIDGE.links, [state] * 5).bounds("A", "B")
    assert condet.g_concurrence(state) ** 2 < bounds.lower.g_concurrence
    assert bounds.lower.g_concurrence < condet.g_concurrence(bounds.upper)
    assert bounds.cep_probability == pytest.approx(0.5)


def test_bounds_can_be_pickled():
    bounds = BRIDGE.bounds("A", "B")
    copy = pickle.loads(pickle.dumps(bounds))
    assert (repr(copy), copy.cut) == (repr(bounds), bounds.cut)
    assert repr(copy.lower.steps()) == repr(bounds.lower.steps())
    assert_array_equal(copy.upper, bounds.upper)


@pytest.mark.parametrize(
    ("pair", "cause"), [("AA", "two different"), ("Ab", "nearest.*'B'"), (("A", []), "no node")]
)
def test_bad_terminals_are_named(pair, cause):
    with pytest.raises(condet.NetworkError, match=cause):
        BRIDGE.bounds(*pair)


@pytest.mark.parametrize(
    ("option", "value"),
    [
        *itertools.product(["seed"], [-1, 0.5, None, "1"]),
        *itertools.product(["samples"], [0, 1e5, True, 10**30]),
        *itertools.product(["effort"], [0, -1, np.nan, np.inf, 10**400, "high", None, True]),
    ],
    ids=lambda value: f"{value!r:.12}",
)
def test_bad_options_are_named(option, value):
    with pytest.raises(condet.CondetError, match=option):
        BRIDGE.bounds("A", "B", **{option: value})
    with pytest.raises(condet.CondetError, match=option):
        BRIDGE.all_pairs(**{option: value})


@pytest.mark.parametrize("effort", [5e-324, np.float32(0.5), 3, 1e308])
def test_any_positive_effort_serves(effort):
    bounds = BRIDGE.bounds("A", "B", effort=effort)
    assert_array_equal(bounds.lower.schmidt, BRIDGE.bounds("A", "B").lower.schmidt)
    assert (
        bounds.cep_interval[0] <= BRIDGE.bounds("A", "B").cep_probability <= bounds.cep_interval[1]
    )


def ladder(n):
    rungs = np.arange(0, n, 2)
    return np.r_[rungs, np.arange(n - 2)], np.r_[rungs + 1, np.arange(2, n)], n - 1


def wheel(n):
    rim = np.arange(1, n)
    return np.r_[rim, rim], np.r_[np.roll(rim, 1), rim * 0 + n], n // 2


def bridges_in_series(n):
    starts = np.arange(0, n, 3)[:, None]
    u, v = np.add(starts, [0, 0, 1, 1, 2]).ravel(), np.add(starts, [1, 2, 2, 3, 3]).ravel()
    return u, v, v[-1]


def random_graph(n):
    u, v = np.random.default_rng(0).integers(n, size=(2, 4 * n))
    return u, v, n - 1


@pytest.mark.parametrize("shape", [ladder, wheel, bridges_in_series, random_graph])
def test_large_networks_with_bridges(shape):
    u, v, target = shape(6000)
    network = condet.Network.from_arrays(u, v, condet.qubit(concurrence=0.7))
    bounds = network.bounds(1, target, effort=0.02)
    assert not bounds.series_parallel
    assert bounds.lower.g_concurrence <= condet.g_concurrence(bounds.upper)
    assert bounds.lower.cep_probability <= bounds.cep_probability
    assert_allclose(
        brute_force.replay(network.links, network.states, bounds.lower.steps())[1],
        bounds.lower.schmidt,
        atol=1e-10,
    )
