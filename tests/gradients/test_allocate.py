"""`Network.allocate`: its promises, and optima that can be found without it."""

import itertools
import pickle
import signal
import threading
from importlib.resources import files

import networkx as nx
import numpy as np
import pytest
import topologies
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import brentq, minimize_scalar

import condet
from condet import generators

FAMILIES = {"geometric": condet.geometric, "qudit": condet.qudit}
GOALS = ("g_concurrence", "det_probability", "cep_probability")


def bits_of(states):
    return -(states * np.log2(np.where(states > 0, states, 1))).sum(axis=-1)


def holding(bits, d=2, family="geometric"):
    """The state of a family that has this entropy."""
    if bits >= np.log2(d) - 1e-14:
        return np.full(d, 1 / d)
    make = FAMILIES[family]
    return make(d, brentq(lambda t: bits_of(make(d, t)) - bits, 0, 1, xtol=1e-300, maxiter=500))


def mean_of(network, pairs, goal="g_concurrence"):
    return np.mean([getattr(network.route(*pair), goal) for pair in pairs])


def geant(probability):
    """The Zoo's whole network: topohub leaves out the three nodes that have no coordinates."""
    links = condet.read_network(files("topohub") / "data/topozoo/Geant2012.json", "maximal").links
    links += (("PL", "BY"), ("PL", "UA"), ("RO", "MD"))
    return condet.Network([(u, v, condet.qubit(probability=probability)) for u, v in links])


def test_all_pairs_of_geant():
    network = geant(0.15)
    found = network.allocate(None)
    # Rounding in the states breaks the search's ties differently.
    even = network.all_pairs(lower_only=True)["g_concurrence"].mean()
    assert found.start == pytest.approx(even, rel=1e-3)
    assert (len(found.plans), round(found.start, 3)) == (780, 0.207)
    assert found.value > 0.48
    confirmed = found.network.all_pairs(lower_only=True)["g_concurrence"].mean()
    assert confirmed == pytest.approx(found.value)
    assert bits_of(found.network.states).sum() <= bits_of(network.states).sum()


def test_one_pair_of_geant():
    # The budget is 4.9 bits, and four maximal links join the two.
    found = geant(0.02).allocate([("UK", "GR")])
    assert (found.start, found.value) == (pytest.approx(0.0032, abs=2e-4), 1)


@pytest.mark.parametrize("seed", range(12))
def test_the_promises_on_random_networks(seed):
    rng = np.random.default_rng(seed)
    d, family, goal = [2, 3, 4, 2][seed % 4], [*FAMILIES][seed // 6], GOALS[seed % 3]
    links = topologies.random_links(rng, 8, 14)
    network = topologies.build(links, topologies.weak_states(rng, 14, d), range(8))
    pairs, cost = topologies.random_pairs(network, 1 + 4 * (seed % 2), seed), rng.uniform(1, 3, 14)
    budget = cost.sum() * np.log2(d) * 10 ** -rng.uniform(0.7, 2)
    found = network.allocate(pairs, budget, family=family, cost=cost, goal=goal, effort=0.2)

    states = found.network.states
    assert found.network.links == network.links
    assert cost @ bits_of(states) <= budget
    assert_allclose(states, [holding(bits, d, family) for bits in bits_of(states)], atol=1e-6)
    assert [(plan.source, plan.target) for plan in found.plans] == pairs
    achieved = [getattr(plan.evaluate(states), goal) for plan in found.plans]
    assert found.value == pytest.approx(np.mean(achieved), rel=1e-10)
    assert mean_of(found.network, pairs, goal) >= 0.99 * found.value
    even = network.with_states(holding(budget / cost.sum(), d, family))
    assert found.value >= found.start == pytest.approx(mean_of(even, pairs, goal), rel=1e-6)
    if len(pairs) == 1:
        graph = nx.MultiGraph([(*link, index, {}) for index, link in enumerate(links)])
        for path in nx.all_shortest_paths(graph, *pairs[0]):
            price = sum(cost[list(graph[u][v])].min() for u, v in itertools.pairwise(path))
            chain = generators.chain(len(path) - 1, holding(budget / price, d, family))
            assert found.value >= getattr(chain.transmit("A", "B"), goal) * (1 - 1e-9)


@pytest.mark.parametrize(("d", "family"), [(2, "geometric"), (4, "geometric"), (3, "qudit")])
def test_a_chain_with_a_dear_link_gets_the_optimum(d, family):
    def loss(bits):
        return -condet.g_concurrence([holding(b, d, family) for b in (bits, 1 - 5 * bits)]).prod()

    best = minimize_scalar(loss, bounds=(0, 0.2), options={"xatol": 1e-9})
    chain = generators.chain(2, np.full(d, 1 / d))
    found = chain.allocate([("A", "B")], 1, family=family, cost=[5, 1])
    assert found.value == pytest.approx(-best.fun, rel=1e-6)
    assert bits_of(found.network.states)[0] == pytest.approx(best.x, rel=2e-3)


def test_no_small_move_of_bits_gains():
    network, rng = geant(0.1), np.random.default_rng(0)
    found = network.allocate(30, seed=2, effort=0.3)
    bits = bits_of(found.network.states)
    for giver, taker in rng.choice(np.flatnonzero(bits), (40, 2)):
        moved = bits.copy()
        moved[giver] -= (amount := min(0.01 * bits[giver], 1 - bits[taker]))
        moved[taker] += amount
        states = [holding(b) for b in moved]
        mean = np.mean([plan.evaluate(states).g_concurrence for plan in found.plans])
        assert mean <= found.value * (1 + 1e-6)


def test_the_seed_fixes_the_result_on_any_threads(monkeypatch):
    network = topologies.real("topozoo/Abilene")
    found = network.allocate(9, 3, seed=4)
    monkeypatch.setenv("RAYON_NUM_THREADS", "1")
    again = pickle.loads(pickle.dumps(network.allocate(9, 3, seed=4)))
    assert_array_equal(again.network.states, found.network.states)
    table = network.all_pairs(9, seed=4, lower_only=True)
    assert [plan.source for plan in found.plans] == table["source"].tolist()


def test_the_least_and_the_greatest_budgets():
    chain, pair = generators.chain(3, [0.5, 0.3, 0.2]), [("A", "B")]
    nothing, everything = chain.allocate(pair, 0), chain.allocate(pair, 3 * np.log2(3))
    assert (nothing.value, nothing.network.states.tolist()) == (0, [[1, 0, 0]] * 3)
    assert (everything.start, everything.value) == (1, 1)
    tiny = chain.allocate(pair, 1e-40)
    assert tiny.value > 0
    assert condet.entropy(tiny.network.states).sum() == pytest.approx(1e-40, rel=1e-9, abs=0)


def test_a_free_link_is_maximal():
    found = generators.chain(2, [0.9, 0.1]).allocate([("A", "B")], 0.5, cost=[0, 1])
    assert_allclose(bits_of(found.network.states), [1, 0.5])


def test_pairs_that_nothing_joins():
    network = condet.Network([(u, v, [0.9, 0.1]) for u, v in ["AB", "CD"]])
    assert network.allocate([("A", "C")]).value == 0
    found = network.allocate([("A", "C"), ("A", "B")], 1)
    assert found.value == pytest.approx(0.5)
    assert condet.Network([], nodes="AB").allocate(None).value == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"budget": -1}, "budget is -1. Give a number of bits, 0 or more"),
        ({"budget": np.nan}, "budget is nan"),
        ({"budget": "1"}, "budget is '1'"),
        ({"budget": 2.001}, "the links can hold only 2, when all are maximal"),
        ({"budget": np.inf}, "can hold only 2,"),
        ({"budget": 4.1, "cost": [1, 3]}, "can hold only 4,"),
        ({"cost": [1, -1]}, "for each of the 2 links"),
        ({"cost": [1, np.nan]}, "for each of the 2 links"),
        ({"cost": [1, 1, 1]}, "for each of the 2 links"),
        ({"family": "werner"}, "Give 'geometric' or 'qudit'"),
        ({"goal": "key"}, "goal is 'key'. Give 'g_concurrence'"),
        ({"effort": 0}, "effort is 0"),
        ({"pairs": []}, "there are no pairs"),
        ({"pairs": ("A", "B")}, "Give a list of"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(condet.CondetError, match=message):
        generators.chain(2, [0.9, 0.1]).allocate(**{"pairs": None} | arguments)


def test_ctrl_c():
    network = generators.lattice(20, 20, [0.9, 0.1])
    threading.Timer(0.3, signal.raise_signal, [signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        network.allocate(100, effort=1e4)
