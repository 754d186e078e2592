"""S and P on random pairs, through the public functions, one thread on each side."""

from functools import partial

import baselines
import numpy as np
import pytest
from workloads import random_states

import condet

PAIRS = 65_536
SERIES_TARGETS = {2: 2, 3: 60, 4: 15, 8: 5, 16: 1.5}
PARALLEL_TARGETS = {2: 2, 3: 15, 4: 15, 8: 10, 16: 5}
OTHER_D = [5, 6, 7, 12, 17, 24, 32, 48, 64]


def sides(rule, d):
    return {"condet": partial(getattr(condet, rule), threads=1), **baselines.contenders(rule, d)}


def cases(rule):
    return [(rule, d, side) for d in [*SERIES_TARGETS, *OTHER_D] for side in sides(rule, d)]


CASES = cases("series") + cases("parallel")


def n_pairs(rule, d):
    return PAIRS if d in SERIES_TARGETS else 4096 if d < 20 or rule == "parallel" else 512


@pytest.mark.parametrize(("rule", "d", "side"), CASES)
def test_pairs(race, rule, d, side):
    n = n_pairs(rule, d)
    x, y = random_states((2, n), d)
    ours, function = getattr(condet, rule), sides(rule, d)[side]
    target = (SERIES_TARGETS if rule == "series" else PARALLEL_TARGETS).get(d, 1)
    rounds = 1000 if d == 2 else 40 if rule == "parallel" and (d <= 8 or n < PAIRS) else 3
    result = race(f"{rule}, d = {d}, {n:,} pairs", side, lambda: function(x, y), target, rounds)
    np.testing.assert_allclose(result, ours(x, y), atol=1e-13)


@pytest.mark.parametrize("side", ["condet", "x + y"])
@pytest.mark.parametrize("d", [*PARALLEL_TARGETS, 32, 48, 64])
def test_parallel_against_memory(race, d, side):
    """Adding the inputs moves the same bytes, so no rule can be much faster."""
    x, y = random_states((2, n_pairs("parallel", d)), d)
    function = partial(condet.parallel, threads=1) if side == "condet" else np.add
    race(f"parallel, d = {d}, against moving its data", side, partial(function, x, y), None, 100)


@pytest.mark.parametrize(("rule", "side"), [(rule, side) for rule, d, side in CASES if d == 8])
def test_steep_links(race, rule, side):
    """Schmidt numbers that fall tenfold each, so that both rules need their slower methods."""
    x, y = condet.normalize(random_states((2, 16_384), 8) * 0.1 ** np.arange(8))
    function = sides(rule, 8)
    result = race(f"{rule}, d = 8, steep links", side, partial(function[side], x, y), None, 10)
    np.testing.assert_allclose(result, function["condet"](x, y), atol=1e-13)


@pytest.mark.parametrize("side", ["condet", "eigvalsh"])
@pytest.mark.parametrize("d", [3, 4, 8, 16, 32, 64])
def test_one_call(race, d, side):
    x, y = random_states((2,), d)
    function = partial(condet.series if side == "condet" else baselines.one_series, x, y)
    result = race(f"series, d = {d}, one call", side, function, 5 if d == 3 else 1, 20, 2048 // d)
    np.testing.assert_allclose(result, condet.series(x, y), atol=1e-13)


@pytest.mark.parametrize(("side", "threads"), [("condet", 2), ("one thread", 1)])
def test_two_threads(race, side, threads):
    x, y = random_states((2, 16 * PAIRS), 4)
    race("series, d = 4, two threads", side, lambda: condet.series(x, y, threads=threads), 1.7, 15)


@pytest.mark.parametrize("side", ["condet", "ordinary input"])
@pytest.mark.parametrize("d", [2, 3, 4, 8])
def test_below_the_floor(race, d, side):
    """Numbers that would go subnormal, beside others that take the same method."""
    ratio = 1e-160 if side == "condet" else 1e-7
    x, y = condet.normalize(random_states((2, 16_384), d) * ratio ** np.arange(d))
    race(
        f"series, d = {d}, below the floor", side, lambda: condet.series(x, y, threads=1), None, 20
    )
