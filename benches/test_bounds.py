"""Networks with bridges: the quality of the lower bound, and the time of `bounds`."""

import os
from pathlib import Path

import brute_force
import numpy as np
import pytest
import topologies
from release import on_release
from search_cases import case_of, large, time_bounds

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
    "100,000 nodes": lambda: large("Barabási–Albert", 100_000, "equal qubits", 2),
    "all pairs of Surfnet": lambda: case_of(topologies.real("topozoo/Surfnet"), []),
}


@pytest.mark.parametrize("name", CASES)
def test_time_of_bounds(benchmark, name):
    case = CASES[name]()
    ours, theirs = benchmark.pedantic(time_bounds, (case,)), on_release(time_bounds, case)
    benchmark.extra_info["figure"] = (
        f"bounds, {name}: {ours:.3f} s, {ours / theirs:.2f} of the release's time (target: 1)"
    )
