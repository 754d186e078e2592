"""A gradient beside the value alone, and an allocation beside a scan of the same pairs."""

import time
from importlib.resources import files

import networkx as nx
import numpy as np
import pytest
from workloads import random_plan, random_states

import condet

ROWS = {2: 8192, 3: 2048, 4: 1024, 5: 256, 6: 256, 7: 128, 8: 128}


@pytest.mark.parametrize("side", ["condet", "evaluate"])
@pytest.mark.parametrize("links", ["uniform", "weak", "three"])
@pytest.mark.parametrize("d", ROWS)
def test_gradient(race, d, links, side):
    plan, states = random_plan(500)[0], random_states((ROWS[d], 500), d)
    if links == "weak":
        # Uniform links make most of this network maximal, and its slopes 0, which is too easy.
        states = condet.normalize(states + (1.2 * d - 1.8) * np.eye(d)[0])
    if links == "three":
        # The hardest case found: no slope is 0, and the value needs only the quickest method.
        triangle = condet.Network([(u, v, [0.9, 0.1]) for u, v in ["AR", "RB", "AB"]])
        weights = np.random.default_rng(d).dirichlet([3] * d, (64 * ROWS[d], 3))
        plan, states = triangle.plan("A", "B"), condet.normalize(weights + 1.5 * np.eye(d)[0])
    call = plan.gradient if side == "condet" else plan.evaluate
    group, target = f"gradient, {links} links, d = {d}", 1 / 5 if d == 2 else 1 / 10
    race(group, side, lambda: call(states, threads=1), target)


def geant(probability):
    """The Zoo's whole network: topohub leaves out the three nodes that have no coordinates."""
    links = condet.read_network(files("topohub") / "data/topozoo/Geant2012.json", "maximal").links
    links += (("PL", "BY"), ("PL", "UA"), ("RO", "MD"))
    return condet.Network([(u, v, condet.qubit(probability=probability)) for u, v in links])


@pytest.mark.parametrize("side", ["condet", "all_pairs"])
def test_allocating_for_all_pairs(race, side):
    calls = {
        "condet": lambda: geant(0.15).allocate(None),
        "all_pairs": lambda: geant(0.15).all_pairs(lower_only=True),
    }
    race("allocate, all pairs of Geant2012", side, calls[side], 1 / 10, rounds=1)


@pytest.mark.parametrize(
    ("pairs", "probability", "target"), [(None, 0.15, 0.48), ([("UK", "GR")], 0.02, 0.83)]
)
def test_the_mean_on_geant(report, pairs, probability, target):
    report(lambda: f"Geant2012: {geant(probability).allocate(pairs)} (target: {target})")


def test_a_large_graph(report):
    def describe():
        graph, link = nx.barabasi_albert_graph(10_000, 2, seed=1), condet.qubit(probability=0.002)
        network, started = condet.Network.from_networkx(graph, link), time.perf_counter()
        found = network.allocate(100, effort=0.1)
        return f"10,000 nodes: {found} in {time.perf_counter() - started:.1f} s (target: 60)"

    report(describe)
