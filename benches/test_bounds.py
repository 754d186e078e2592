"""Networks with bridges: the quality of the lower bound, and the time of `bounds`."""

import functools
import os
import timeit
from pathlib import Path

import brute_force
import networkx as nx
import numpy as np
import pytest
import topologies
from search_cases import case_of, large, least_time

import condet

# Comparing every pair would take the baseline minutes, so each is drawn with this probability.
SHARE_OF_PAIRS = 0.1


def qubits(n_links):
    return condet.qubit(concurrence=np.random.default_rng(0).uniform(0.6, 0.95, n_links))


def gains(network, rng):
    """Over some pairs with a bridge, ln(lower bound / the better of two sets of disjoint paths)."""
    table = network.all_pairs()
    drawn = ~table["series_parallel"] & (rng.random(len(table["source"])) < SHARE_OF_PAIRS)
    columns = (table[name][drawn].tolist() for name in ("source", "target", "g_concurrence"))
    for source, target, lower in zip(*columns, strict=True):
        rivals = (
            brute_force.disjoint_paths(network.links, network.states, source, target, by_hops)[-1]
            for by_hops in (False, True)
        )
        yield np.log(lower / max(map(brute_force.g_concurrence, rivals)))


def test_gain_over_disjoint_paths(benchmark):
    networks, rng = topologies.zoo(80).values(), np.random.default_rng(0)
    logs = benchmark.pedantic(lambda: [list(gains(network, rng)) for network in networks])
    pooled, by_network = np.concatenate(logs), [np.mean(own) for own in logs if own]
    assert pooled.min() > -1e-11
    benchmark.extra_info["figure"] = (
        f"lower bound over disjoint paths: {np.exp(pooled.mean()):.3f}x (target: 1.25), the "
        f"geometric mean of {len(pooled):,} pairs with a bridge; "
        f"{np.exp(np.mean(by_network)):.3f}x if each of {len(by_network)} networks counts once"
    )


def largest_in_the_zoo():
    """Kdl, if ZOO names a folder of the Zoo's GML files. topohub lacks it, so else a stand-in."""
    if "ZOO" in os.environ:
        bare = condet.read_network(Path(os.environ["ZOO"]) / "Kdl.gml", [1, 0])
        network = topologies.build(bare.links, qubits(len(bare.links)), bare.nodes)
    else:
        network = topologies.real("gabriel/500/0")
    return case_of(network, topologies.random_pairs(network, 10))


def lattice(states):
    return case_of(condet.generators.lattice(100, 100, states), [("A", "B")])


CASES = {
    "Kdl" if "ZOO" in os.environ else "gabriel/500/0, standing in for Kdl": largest_in_the_zoo,
    "100 x 100 lattice of qubits": lambda: lattice(qubits(19_800)),
    "100 x 100 lattice of ququarts": lambda: lattice(condet.qudit(4, probability=0.55)),
    "100,000 nodes": lambda: large("Barabási–Albert", 100_000, "equal qubits", 5),
}


def mean_time(call, pairs):
    return np.mean([timeit.timeit(functools.partial(call, *pair), number=1) for pair in pairs])


@pytest.mark.parametrize("name", CASES)
def test_bounds_beside_route(report, name):
    case = CASES[name]()
    network = case.network()
    network.route(*case.pairs[0], effort=1e-9)

    def describe():
        route, bounds = (mean_time(call, case.pairs) for call in (network.route, network.bounds))
        target = " (target: 6)" if name == "100,000 nodes" else ""
        return f"bounds, {name}: {bounds:.3f} s, {bounds / route:.1f}x the time of route{target}"

    report(describe)


def test_all_pairs_beside_the_lower_bound(report):
    network = topologies.real("topozoo/Surfnet")

    def describe():
        whole = least_time(network.all_pairs)
        lower = least_time(functools.partial(network.all_pairs, lower_only=True))
        return f"all_pairs, Surfnet: {whole:.3f} s, {whole / lower:.1f}x the time of lower_only"

    report(describe)


def test_an_exact_cep_that_would_not_finish(report):
    graph = nx.gnm_random_graph(50, 100, seed=2)

    def seconds(**options):
        def run():
            return condet.Network.from_networkx(graph, [0.7, 0.3]).bounds(0, 49, **options)

        return min(timeit.repeat(run, number=1, repeat=5))

    report(
        lambda: (
            f"bounds on a random graph of 100 links, whose CEP is estimated: {seconds():.3f} s, "
            f"or {seconds(estimate_cep=True):.3f} s with estimate_cep"
        )
    )
