"""S and P on random pairs, through the public functions, one thread on each side."""

from functools import partial

import baselines
import numpy as np
import pytest
from workloads import random_states

import condet

PAIRS = 65_536
MAIN_D = [2, 3, 4, 8, 16]
# Against the best baseline, which is a closed form up to d = 4.
SERIES_TARGETS = {2: 2, 3: 5, 4: 4, 8: 5, 16: 1.5}
OTHER_D = [5, 6, 7, 12, 17, 24, 32, 48, 64]


def sides(rule, d):
    return {"condet": partial(getattr(condet, rule), threads=1), **baselines.contenders(rule, d)}


def cases(rule):
    return [(rule, d, side) for d in MAIN_D + OTHER_D for side in sides(rule, d)]


CASES = cases("series") + cases("parallel")


def n_pairs(rule, d):
    return PAIRS if d in MAIN_D else 4096 if d < 20 or rule == "parallel" else 512


@pytest.mark.parametrize(("rule", "d", "side"), CASES)
def test_pairs(race, rule, d, side):
    n = n_pairs(rule, d)
    x, y = random_states((2, n), d)
    ours, function = getattr(condet, rule), sides(rule, d)[side]
    target = SERIES_TARGETS.get(d, 1) if rule == "series" or d in (2, 48) else None
    quick = d <= 8 or n < PAIRS if rule == "parallel" else d <= 4 and side != "eigvalsh"
    rounds = 1000 if d == 2 else 40 if quick else 3
    result = race(f"{rule}, d = {d}, {n:,} pairs", side, lambda: function(x, y), target, rounds)
    # The closed forms in NumPy lose digits where roots lie close.
    np.testing.assert_allclose(result, ours(x, y), atol=1e-10 if "closed" in side else 1e-13)


@pytest.mark.parametrize("side", ["condet", "closed form"])
@pytest.mark.parametrize("rule", ["series", "parallel"])
def test_unsorted_qubits(race, rule, side):
    x, y = np.random.default_rng(0).permuted(random_states((2, PAIRS), 2), axis=-1)
    ours = partial(getattr(condet, rule), threads=1)
    theirs = baselines.in_blocks(baselines.sorting_first(baselines.closed_form(rule, 2)), 4096)
    function = partial(ours if side == "condet" else theirs, x, y)
    result = race(f"{rule}, d = 2, unsorted", side, function, 2, 300)
    np.testing.assert_allclose(result, ours(x, y), atol=1e-13)


@pytest.mark.parametrize("side", ["condet", "nalgebra"])
@pytest.mark.parametrize("d", [2, 3, 4, 8, 16, 32, 64])
def test_against_the_reference_method(race, d, side):
    """The gain of lanes and closed forms over one Hermitian eigensolve at a time, also in Rust."""
    x, y = random_states((2, 2**18 // d**2), d)
    function = partial(condet.series, threads=1, method="auto" if side == "condet" else side)
    result = race(f"series, d = {d}, against nalgebra", side, partial(function, x, y), 1, 5)
    np.testing.assert_allclose(result, condet.series(x, y), atol=1e-13)


@pytest.mark.parametrize("side", ["condet", "x + y"])
@pytest.mark.parametrize("d", [*MAIN_D, 32, 48, 64])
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


@pytest.mark.parametrize("side", sides("series", 4))
def test_nearly_maximal_ququarts(race, side):
    """Their roots lie close, and NumPy's closed form loses digits on them."""
    x, y = condet.normalize(1 + 0.1 * random_states((2, 16_384), 4))
    race(
        "series, d = 4, nearly maximal links", side, partial(sides("series", 4)[side], x, y), 1, 20
    )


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
def test_the_slow_path(race, d, side):
    """Links so steep that every row is computed again, beside steep ones that the kernels solve."""
    decades = 150 if side == "condet" else 7
    x, y = condet.normalize(random_states((2, 4096), d) * 10 ** -np.linspace(0, decades, d))
    race(f"series, d = {d}, slow path", side, lambda: condet.series(x, y, threads=1))


@pytest.mark.parametrize("side", ["condet", "ordinary input"])
@pytest.mark.parametrize("d", [2, 3, 4, 8])
def test_exact_zeros(race, d, side):
    """A tenth of the links are product states."""
    x, y = random_states((2, PAIRS), d).copy()
    if side == "condet":
        x[::10] = np.eye(d)[0]
    race(f"series, d = {d}, dead links", side, lambda: condet.series(x, y, threads=1), 1 / 1.3, 20)


def test_the_hardest_swap(benchmark):
    link = condet.normalize(0.5 ** np.arange(256))
    result = benchmark.pedantic(lambda: condet.series(link, link), rounds=1)
    assert abs(np.log(result / (256 * link**2)).sum()) < 1e-10
    if benchmark.stats:
        seconds = benchmark.stats.stats.min
        benchmark.extra_info["figure"] = f"series, d = 256, slow path: {seconds:.1f} s (target 20)"
