"""CEP on a whole network: exact where it can be, and otherwise an honest estimate."""

import itertools
import math
from fractions import Fraction

import brute_force
import numpy as np
import pytest
import topologies
from topologies import build, random_links, simple_links

import condet

# So little work that no network with a bridge is solved exactly.
SAMPLED = {"effort": 1e-9}

CHANCES = {
    "any": lambda rng, n: rng.random(n),
    "tiny": lambda rng, n: 10 ** -rng.uniform(0, 40, n),
    "nearly 1": lambda rng, n: 1 - 10 ** -rng.uniform(0, 15, n),
    "some 0 or 1": lambda rng, n: rng.choice([0, 0.3, 0.5, 0.6, 0.8, 1], n),
}


@pytest.mark.parametrize("kind", CHANCES)
def test_small_networks_against_enumeration(kind):
    rng = np.random.default_rng(4)
    for draw, d in itertools.product([random_links, simple_links] * 12, [2, 3]):
        links = draw(rng, rng.integers(5, 8), rng.integers(7, 12))
        chances = CHANCES[kind](rng, len(links))
        bounds = build(links, condet.qudit(d, probability=chances), [0, 1]).bounds(0, 1)
        exact = brute_force.reliability(links, chances, 0, 1)
        assert bounds.cep_probability == pytest.approx(exact, rel=1e-13, abs=0)
        assert bounds.cep_interval == (bounds.cep_probability,) * 2


@pytest.mark.parametrize("rows", [2, 3, 5, 8])
def test_a_self_dual_lattice_is_crossed_half_the_time(rows):
    def name(row, column):
        return {0: "A", rows: "B"}.get(column, (row, column))

    across = [(name(r, c), name(r, c + 1)) for r in range(rows) for c in range(rows)]
    down = [(name(r, c), name(r + 1, c)) for r in range(rows - 1) for c in range(1, rows)]
    network = build(across + down, [[0.75, 0.25]] * len(across + down))
    assert network.bounds("A", "B").cep_interval == pytest.approx((0.5, 0.5), rel=1e-13)


@pytest.mark.parametrize("n", [4, 7, 10])
def test_a_complete_graph_against_gilberts_recursion(n):
    q, connected = Fraction(7, 8), {}

    def component(size, of):
        return connected[size] * q ** (size * (of - size))

    for size in range(1, n + 1):
        smaller = (math.comb(size - 1, k - 1) * component(k, size) for k in range(1, size))
        connected[size] = 1 - sum(smaller)
    exact = float(sum(math.comb(n - 2, k - 2) * component(k, n) for k in range(2, n + 1)))
    links = list(itertools.combinations(range(n), 2))
    bounds = build(links, [condet.qubit(probability=1 / 8)] * len(links)).bounds(0, 1)
    assert bounds.cep_interval == pytest.approx((exact, exact), rel=1e-12)


def test_a_large_wheel_is_narrow_despite_its_hub():
    rim, p, q = np.arange(1, 6001), 0.2, 0.8
    u, v = np.r_[rim, rim], np.r_[np.roll(rim, 1), rim * 0]
    network = condet.Network.from_arrays(u, v, condet.qubit(probability=p))
    # Opposite nodes meet only through the hub. Each misses it if its spoke and both sides fail.
    side_fails = q / (1 - p * q)
    exact = (1 - q * side_fails**2) ** 2
    interval = network.bounds(1, 3001, effort=0.1).cep_interval
    assert interval == pytest.approx((exact, exact), rel=1e-11)


def test_a_faint_lattice_keeps_its_digits():
    bounds = condet.generators.lattice(6, 6, condet.qubit(probability=1e-20)).bounds("A", "B")
    # To first order only the shortest paths count.
    assert bounds.cep_probability == pytest.approx(math.comb(10, 5) * 1e-200, rel=1e-12, abs=0)


@pytest.mark.parametrize("p", [0, 1])
def test_certain_links_are_exact_at_any_width(p):
    bounds = condet.generators.lattice(30, 30, condet.qubit(probability=p)).bounds("A", "B")
    assert (bounds.cep_probability, bounds.cep_interval) == (p, (p, p))
    assert bounds.lower.det_probability == p


def test_every_zoo_network_is_exact():
    networks = topologies.zoo(200)
    assert len(networks) > 200
    for name, network in networks.items():
        assert network.all_pairs(topologies.random_pairs(network, 10))["cep_exact"].all(), name


def test_cep_can_beat_the_achievable_det_figure():
    bounds = condet.generators.lattice(10, 10, condet.qudit(8, probability=0.5)).bounds("A", "B")
    assert bounds.lower.cep_probability <= bounds.lower.det_probability < bounds.cep_probability


def bridges_in_series(count, p):
    shape = [(0, 1), (0, 2), (1, 2), (1, 3), (2, 3)]
    links = [(u + 3 * i, v + 3 * i) for i in range(count) for u, v in shape]
    exact = (2 * p**2 + 2 * p**3 - 5 * p**4 + 2 * p**5) ** count
    return build(links, [condet.qubit(probability=p)] * len(links)), exact


@pytest.mark.parametrize("count", [1, 3])
def test_the_interval_covers_the_truth_99_times_in_100(count):
    network, exact = bridges_in_series(count, 0.6)
    runs = [network.bounds(0, 3 * count, seed=i, samples=6400, **SAMPLED) for i in range(1000)]
    estimates = np.array([run.cep_probability for run in runs])
    low, high = np.transpose([run.cep_interval for run in runs])
    assert np.all((low < estimates) & (estimates < high))
    assert 2 <= np.sum((exact < low) | (high < exact)) <= 22
    deviation = math.sqrt(exact * (1 - exact) / 6400)
    assert estimates.mean() == pytest.approx(exact, abs=4 * deviation / math.sqrt(1000))
    assert estimates.std() == pytest.approx(deviation, rel=0.1)


def test_sampling_agrees_with_the_frontier_method():
    chances = np.random.default_rng(5).uniform(0.3, 0.9, 84)
    network = condet.generators.lattice(7, 7, condet.qubit(probability=chances))
    low, high = network.bounds("A", "B", samples=10**6, **SAMPLED).cep_interval
    assert low < network.bounds("A", "B").cep_probability < high < low + 0.003


@pytest.mark.parametrize("pair", [(4000, 4005), (4001, 4014)])
def test_sampling_near_the_terminals_agrees_with_the_frontier_method(pair):
    """A long strip, of which a sample need draw only a few links."""
    links = [(u, u + 4) for u in range(8000)] + [(u, u + 1) for u in range(8004) if u % 4 < 3]
    chances = np.random.default_rng(0).uniform(0.2, 0.7, len(links))
    network = build(links, condet.qubit(probability=chances))
    exact, sampled = network.bounds(*pair), network.bounds(*pair, samples=400_000, **SAMPLED)
    low, high = sampled.cep_interval
    assert exact.cep_interval[0] == exact.cep_interval[1]
    assert low < exact.cep_probability < high < low + 0.005


@pytest.mark.parametrize("p", [1e-30, 1e-4, 1 - 1e-4])
def test_samples_that_all_agree_still_give_an_interval(p):
    network, exact = bridges_in_series(2, p)
    bounds = network.bounds(0, 6, samples=64, **SAMPLED)
    low, high = bounds.cep_interval
    assert 0 < low < high <= 1
    assert low <= bounds.cep_probability <= high
    assert low * (1 - 1e-14) <= exact <= high


def test_a_wide_network_is_estimated_and_says_so():
    network = condet.generators.lattice(18, 18, condet.qubit(probability=0.6))
    seeds = (1, 1, 2**70, 2**71)
    first, again, *others = (network.bounds("A", "B", seed=s, effort=0.02) for s in seeds)
    assert first.cep_interval[0] < first.cep_probability < first.cep_interval[1]
    assert first.cep_probability == again.cep_probability
    assert any(other.cep_probability != first.cep_probability for other in others)
    assert "estimated" in repr(first)
    table = network.all_pairs([("A", "B")], seed=1, effort=0.02)
    assert (table["cep_probability"][0], table["cep_exact"][0]) == (first.cep_probability, False)


def test_estimate_cep_settles_for_the_estimate_only_where_that_is_quicker():
    # CEP crosses these self-dual lattices with probability ½.
    small, wide = (condet.generators.crossing("square", size, [0.75, 0.25]) for size in (4, 9))
    assert small.bounds("A", "B", estimate_cep=True).cep_interval == pytest.approx((0.5, 0.5))
    assert wide.bounds("A", "B").cep_interval == pytest.approx((0.5, 0.5))
    low, high = wide.bounds("A", "B", estimate_cep=True).cep_interval
    assert 0.49 < low < 0.5 < high < 0.51
    table = wide.sweep("A", "B", [[0.75, 0.25]], estimate_cep=True)
    assert (table["cep_exact"], table["cep_low"]) == (False, low)
