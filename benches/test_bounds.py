"""Networks with bridges: the quality of the lower bound, and the time of `bounds`."""

import os
from pathlib import Path

import brute_force
import numpy as np
import pytest
import topologies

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
    if "ZOO" not in os.environ:
        return "gabriel/500/0, standing in for Kdl", topologies.real("gabriel/500/0")
    bare = condet.read_network(Path(os.environ["ZOO"]) / "Kdl.gml", [1, 0])
    return "Kdl", topologies.build(bare.links, qubits(len(bare.links)), bare.nodes)


def within(benchmark, what, seconds, function, rounds):
    result = benchmark.pedantic(function, rounds=rounds)
    least = benchmark.stats.stats.min
    verdict = "" if least <= seconds else " MISSED"
    benchmark.extra_info["figure"] = f"{what}: {least:.2f} s (target: {seconds} s){verdict}"
    return result


def test_one_pair_of_a_large_backbone(benchmark):
    name, network = largest_in_the_zoo()
    (pair,) = topologies.random_pairs(network, 1)
    bounds = within(benchmark, f"bounds, one pair of {name}", 2, lambda: network.bounds(*pair), 3)
    assert not bounds.series_parallel


@pytest.mark.parametrize("kind", ["qubits", "ququarts near CEP's threshold"])
def test_lattice(benchmark, kind):
    states = qubits(19_800) if kind == "qubits" else condet.qudit(4, probability=0.55)
    network = condet.generators.lattice(100, 100, states)
    what = f"bounds, 100 x 100 lattice of {kind}"
    assert within(benchmark, what, 20, lambda: network.bounds("A", "B"), 1).lower.g_concurrence > 0


def test_all_pairs(benchmark):
    network = topologies.real("topozoo/Surfnet")
    assert within(benchmark, "all_pairs, Surfnet", 3, network.all_pairs, 3)["cep_exact"].all()
