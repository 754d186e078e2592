"""What adaptive protocols gain on real networks and on lattices, and what they cost."""

import time

import numpy as np
import pytest
import topologies
from test_upper_bounds import DRAWS, LINKS, bridged_pairs

import condet
from condet import generators

# The medians to reach: the chance over DET's and over its upper bound, and C over its upper bound.
TARGETS = dict(zip(LINKS, [(1.4, 0.75, 0.88), (5, 0.36, 0.6), (200, 0.22, 0.78)], strict=True))
CROSSINGS = [("square", 0.42, 0.75), ("triangular", 0.3, 0.72), ("honeycomb", 0.62, 0.58)]
# For each d: the range of the links' ratios, and the gain over DET's chance to reach.
QUDITS = {3: ((0.1, 0.3), 3), 4: ((0.1, 0.3), 9), 8: ((0.4, 0.6), 5)}


def against(value, target, most=False):
    missed = value > target if most else value < target
    return f"{value:.3g} (target: {'at most ' * most}{target}){' MISSED' * bool(missed)}"


@pytest.mark.parametrize("links", LINKS)
def test_gains_on_the_zoo(benchmark, links):
    def measure():
        # The first concurrence lies too near its target for one draw to tell, at ±0.004.
        draws = DRAWS if links == next(iter(LINKS)) else 1
        cases, chances, concurrences = bridged_pairs(LINKS[links][0], draws), [], []
        for index, (network, pair, bounds) in enumerate(cases):
            found = network.adaptive(*pair, goal="concurrence")
            concurrences.append(found.concurrence / bounds.g_concurrence_upper)
            if index % (2 * draws) == 0:
                others = [bounds.lower.det_probability, bounds.det_probability_upper]
                chances.append(network.adaptive(*pair).probability / np.array(others))
        return chances, concurrences

    chances, concurrences = benchmark.pedantic(measure)
    medians = [*np.median(chances, axis=0), np.median(concurrences)]
    gain, chance, concurrence = map(against, medians, TARGETS[links])
    benchmark.extra_info["figure"] = (
        f"adaptive, {links}: for {len(chances):,} bridged pairs, the median chance over DET's is "
        f"{gain}, and over its bound {chance}; for {len(concurrences):,}, the mean concurrence "
        f"over its upper bound is {concurrence}"
    )


def with_qudits(network, d, rng):
    return network.with_states(condet.geometric(d, rng.uniform(*QUDITS[d][0], len(network.links))))


@pytest.mark.parametrize("d", QUDITS)
def test_gains_of_qudits_on_the_zoo(benchmark, d):
    def measure():
        rng = np.random.default_rng(d)
        for bare in [net for net in topologies.zoo(80).values() if len(net.nodes) >= 10]:
            network, neighbours = with_qudits(bare, d, rng), set(map(frozenset, bare.links))
            for pair in topologies.random_pairs(network, 10, rng):
                if frozenset(pair) not in neighbours:
                    bounds, found = network.bounds(*pair), network.adaptive(*pair)
                    others = [bounds.lower.det_probability, bounds.det_probability_upper]
                    yield *found.probability / np.array(others), found.optimal

    gains, shares, optimal = np.transpose(benchmark.pedantic(lambda: list(measure())))
    benchmark.extra_info["figure"] = (
        f"adaptive, d = {d}: for {len(gains):,} pairs that are not neighbours, the geometric mean "
        f"of the chance over DET's is {against(np.exp(np.log(gains).mean()), QUDITS[d][1])}, "
        f"the median over its bound is {np.median(shares):.2f}, and {optimal.mean():.0%} meet it"
    )


@pytest.mark.parametrize(("kind", "chance", "target"), CROSSINGS)
def test_crossing_a_shuffled_lattice(benchmark, kind, chance, target):
    patch = generators.crossing(kind, 40, condet.qubit(probability=chance))
    network = topologies.build(np.random.default_rng(1).permutation(patch.links), patch.states)
    found = benchmark.pedantic(lambda: network.adaptive("A", "B", samples=20_000))
    cep = network.bounds("A", "B", samples=20_000).cep_probability
    benchmark.extra_info["figure"] = (
        f"adaptive, {kind} crossing of size 40 at p = {chance}: "
        f"{against(found.probability, target)} ± {np.ptp(found.interval) / 2:.3f}; CEP {cep:.3f}"
    )


def seconds(call, *arguments, rounds=3):
    def once():
        start = time.perf_counter()
        call(*arguments)
        return time.perf_counter() - start

    return min(once() for _ in range(rounds))


@pytest.mark.parametrize(("d", "target"), [(2, 20), (4, 10)])
def test_time_beside_bounds(benchmark, d, target):
    network = topologies.real("topozoo/Geant2012")
    if d > 2:
        network = with_qudits(network, d, np.random.default_rng(0))
    pairs = topologies.random_pairs(network, 40)
    calls = network.adaptive, network.bounds
    times = benchmark.pedantic(lambda: np.array([[seconds(f, *p) for f in calls] for p in pairs]))
    adaptive, bounds = times.mean(axis=0)
    benchmark.extra_info["figure"] = (
        f"adaptive, a pair of Geant2012 at d = {d}: {adaptive * 1e3:.1f} ms, which over the time "
        f"of bounds is {against(adaptive / bounds, target, most=True)}; "
        f"{np.max(times[:, 0] / times[:, 1]):.3g} for the worst of {len(pairs)} pairs"
    )


@pytest.mark.parametrize("d", [2, 4])
def test_time_grows_with_the_plan(benchmark, d):
    def microseconds_a_link(n_links):
        drawn = np.random.default_rng(0).uniform(0.3, 0.7, n_links)
        states = condet.qubit(concurrence=drawn) if d == 2 else condet.geometric(d, drawn / 3)
        network = generators.random_series_parallel(n_links, states, seed=0)
        return seconds(network.adaptive, "A", "B", rounds=1) / n_links * 1e6

    sizes = [300, 3000, 30_000]
    costs = benchmark.pedantic(lambda: list(map(microseconds_a_link, sizes)))
    benchmark.extra_info["figure"] = f"adaptive, series-parallel at d = {d}: " + ", ".join(
        f"{cost:.0f} us a link for {size:,} links" for size, cost in zip(sizes, costs, strict=True)
    )


def test_a_graph_of_100_000_nodes(benchmark):
    network = generators.lattice(316, 317, condet.qubit(concurrence=0.6))
    bounds = seconds(network.bounds, "A", "B", rounds=1)
    adaptive = benchmark.pedantic(lambda: seconds(network.adaptive, "A", "B", rounds=1))
    benchmark.extra_info["figure"] = (
        f"adaptive, between the corners of a lattice of 100,000 nodes: {adaptive:.1f} s, "
        f"{adaptive / bounds:.1f} times as long as bounds"
    )
