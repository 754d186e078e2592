"""What `Network.adaptive` promises of its figures."""

import itertools
import math
import signal
import threading

import mpmath
import networkx as nx
import numpy as np
import pytest
import topologies
from distributed import Client, LocalCluster

import condet
from condet import generators
from condet._support import limits

LINK = [0.9, 0.1]
GOALS = ["probability", "concurrence"]
ROUND_OFF = 1 - 1e-12


def plain_swaps(states):
    """Each pattern of parities leaves two amplitudes, and the lesser limits the last filter."""
    weights = np.array([states[0]])
    for state in states[1:]:
        weights = np.concatenate([weights * state, weights * state[::-1]])
    return 2 * weights.min(axis=1).sum()


def best_plain_swaps(network, source, target):
    graph = nx.MultiGraph()
    graph.add_nodes_from(network.nodes)
    graph.add_edges_from((u, v, index, {}) for index, (u, v) in enumerate(network.links))
    paths = nx.all_simple_edge_paths(graph, source, target)
    return max((plain_swaps(network.states[[e[2] for e in path]]) for path in paths), default=0)


def with_extremes(rng, n):
    return np.where(rng.random(n) < 0.3, rng.integers(2, size=n), rng.random(n))


CHANCES = {
    "any": lambda rng, n: rng.random(n),
    "weak": lambda rng, n: 10 ** rng.uniform(-4, -0.5, n),
    "faint": lambda rng, n: 10 ** rng.uniform(-40, 0, n),
    "strong": lambda rng, n: 1 - 10 ** rng.uniform(-6, -0.5, n),
    "equal": lambda rng, n: np.full(n, rng.random()),
    "product and maximal": with_extremes,
}


def check_promises(network, source, target, **options):
    bounds = network.bounds(source, target, **options)
    found = {goal: network.adaptive(source, target, goal=goal, **options) for goal in GOALS}
    det = {"probability": bounds.lower.det_probability, "concurrence": bounds.lower.g_concurrence}
    for goal, result in found.items():
        figure, (low, high) = getattr(result, goal), result.interval
        assert figure >= max(det[goal], bounds.cep_probability) * ROUND_OFF
        assert low <= figure <= high
        assert low == high or result.method == "percolation"
        assert result.probability <= bounds.det_probability_upper
        assert result.concurrence <= bounds.g_concurrence_upper
        chances, states = result.outcomes.probabilities, result.outcomes.schmidt
        assert math.isclose(chances.sum(), 1, rel_tol=1e-12)
        assert math.isclose(2 * chances @ states[:, 1], result.probability, rel_tol=1e-9)
        assert math.isclose(result.outcomes.average(), result.concurrence, rel_tol=1e-9)
    return found["probability"]


@pytest.mark.parametrize("kind", CHANCES)
def test_never_below_det_cep_or_plain_swaps_on_any_path_nor_above_the_upper_bound(kind):
    rng = np.random.default_rng(len(kind))
    for _ in range(340):
        n_nodes = rng.integers(3, 8)
        draw = topologies.simple_links if rng.random() < 0.6 else topologies.random_links
        links = draw(rng, n_nodes, rng.integers(n_nodes, n_nodes + 5))
        states = condet.qubit(probability=CHANCES[kind](rng, len(links)))
        network = topologies.build(links, states, range(n_nodes))
        found = check_promises(network, 0, 1, effort=rng.choice([1, 0.001]))
        assert found.probability >= best_plain_swaps(network, 0, 1) * ROUND_OFF


@pytest.mark.parametrize("kind", ["any", "weak", "strong", "equal"])
def test_long_chains_beat_plain_swaps(kind):
    rng = np.random.default_rng(1)
    for n_links in [*range(3, 18)] * 2:
        states = condet.qubit(probability=CHANCES[kind](rng, n_links))
        found = check_promises(generators.chain(n_links, states), "A", "B")
        assert found.probability >= plain_swaps(states) * ROUND_OFF


@pytest.mark.parametrize("kind", ["square", "triangular", "honeycomb"])
@pytest.mark.parametrize("chance", [0.1, 0.4, 0.65, 0.97])
@pytest.mark.parametrize(("size", "samples"), [(5, 2000), (14, 2000), (14, 1)])
def test_estimates_keep_the_promises_too(kind, chance, size, samples):
    network = generators.crossing(kind, size, condet.qubit(probability=chance))
    check_promises(network, "A", "B", samples=samples, effort=0.01)


@pytest.mark.parametrize("goal", GOALS)
def test_two_links_give_the_lesser_chance(goal):
    for p, q in itertools.product([0, 1e-280, 1e-30, 0.2, 0.7, 1 - 1e-9, 1], repeat=2):
        network = generators.chain(2, condet.qubit(probability=[p, q]))
        found = network.adaptive("A", "B", goal=goal)
        assert found.probability == pytest.approx(min(p, q), rel=1e-13, abs=0)


@pytest.mark.parametrize(("n_links", "chance"), [(4, 1e-120), (200, 0.2), (512, 0.06), (4096, 0.8)])
def test_two_equal_halves_give_half_the_product_of_the_concurrences(n_links, chance):
    """DET on each half, and one plain swap. DET alone would give about the square of this."""
    state = condet.qubit(probability=chance)
    found = generators.chain(n_links, state).adaptive("A", "B")
    product = (2 * mpmath.sqrt(mpmath.mpf(state[0]) * state[1])) ** n_links
    assert found.probability == pytest.approx(float(product / 2), rel=1e-9, abs=0)
    assert found.concurrence == pytest.approx(float(product), rel=1e-9, abs=0)


def test_the_tilt_of_a_chain_of_three_is_the_best_of_all():
    a = np.array(LINK)
    weights = np.linspace(2 * a.prod(), 0.5, 200_001)

    def worth(q):
        chance = 1 - np.sqrt(np.maximum(1 - (2 * a.prod() / q) ** 2, 0))
        return q * np.minimum(chance, 0.2)

    best = (worth(weights) + worth(1 - weights)).max()
    assert best <= generators.chain(3, a).adaptive("A", "B").probability < best + 1e-6


def test_each_goal_is_served_best_by_its_own_protocol():
    network = generators.flower(1, 2, 1, LINK)
    likely, entangled = (network.adaptive("A", "B", goal=goal) for goal in GOALS)
    # The paper's ZZ swap gives 0.362 and 0.6951.
    assert likely.probability > 0.362 > entangled.probability
    assert entangled.concurrence > likely.concurrence > 0.6951


@pytest.mark.parametrize(
    ("kind", "chance", "least"),
    [("square", 0.42, 0.75), ("triangular", 0.3, 0.72), ("honeycomb", 0.62, 0.58)],
)
def test_pairs_cross_a_shuffled_lattice_below_ceps_threshold(kind, chance, least):
    patch = generators.crossing(kind, 40, condet.qubit(probability=chance))
    network = topologies.build(np.random.default_rng(0).permutation(patch.links), patch.states)
    found = network.adaptive("A", "B", samples=4000, effort=0.2)
    assert found.method == "percolation"
    assert least < found.interval[0] < found.probability < found.interval[1]
    assert "estimated" in repr(found)


def test_intervals_cover_the_truth_and_follow_the_seed():
    network = generators.crossing("triangular", 7, condet.qubit(probability=0.3))
    truth = network.adaptive("A", "B", samples=400_000).probability
    found = [
        network.adaptive("A", "B", samples=8192, seed=seed, effort=0.1) for seed in range(1, 21)
    ]
    assert sum(low <= truth <= high for low, high in (f.interval for f in found)) >= 18
    assert len({f.probability for f in found}) > 14
    again = network.adaptive("A", "B", samples=8192, seed=1, effort=0.1)
    assert again.interval == found[0].interval


@pytest.mark.parametrize("goal", GOALS)
def test_nothing_to_do(goal):
    network = condet.Network([("A", "B", [0.5, 0.5]), ("B", "C", [1, 0])], nodes=["D"])
    for target, figure in [("B", 1), ("C", 0), ("D", 0)]:
        found = network.adaptive("A", target, goal=goal)
        assert (found.probability, found.concurrence, *found.interval) == (figure,) * 4
        assert found.outcomes.schmidt.tolist() == [[1 - figure / 2, figure / 2]]
        assert len(found.run()) == (target == "C")


def test_a_deep_plan_does_not_recurse():
    """A ladder nests once for each rung."""
    links = [link for i in range(1, 5000) for link in [(i, i + 1), (i + 1, 0)]]
    network = topologies.build([(1, 0), *links], [[0.97, 0.03]] * 9999)
    found = network.adaptive(0, 1, effort=0.01)
    assert found.probability > 1.5 * network.transmit(0, 1).det_probability
    assert found.run()[-1].ends == (0, 1)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"goal": "fidelity"}, "Choose 'probability' or 'concurrence'"),
        ({"goal": np.zeros(2)}, "goal is"),
        ({"effort": 0}, "effort is 0"),
        ({"samples": 0}, "samples is 0"),
        ({"seed": -1}, "seed is -1"),
    ],
)
def test_bad_options(options, words):
    with pytest.raises(condet.CondetError, match=words):
        generators.chain(2, LINK).adaptive("A", "B", **options)


def test_other_refusals(monkeypatch):
    with pytest.raises(condet.CondetError, match="seed is 'x'"):
        generators.chain(2, LINK).adaptive("A", "B").run("x")
    network = generators.chain(5000, LINK)
    monkeypatch.setattr(limits, "room", lambda: (1 << 24, "a limit"))
    with pytest.raises(condet.LimitError, match="this adaptive protocol would need"):
        network.adaptive("A", "B")


@pytest.mark.parametrize("effort", [1e-300, 1e300])
def test_any_effort_ends(effort):
    network = generators.lattice(3, 3, LINK)
    check_promises(network, "A", "B", effort=effort, samples=1000)


@pytest.mark.parametrize("work", ["tilts", "samples"])
def test_ctrl_c(work):
    """Each is minutes of work at least, though `bounds` is quick."""
    if work == "tilts":
        states = condet.qubit(concurrence=np.random.default_rng(0).uniform(0.6, 0.7, 5**6))
        network, options = generators.flower(2, 3, 6, states), {"effort": 1e6}
    else:
        network = generators.crossing("triangular", 6, condet.qubit(probability=0.3))
        options = {"samples": 10**9}
    timer = threading.Timer(0.3, signal.raise_signal, [signal.SIGINT])
    timer.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            network.adaptive("A", "B", **options)
    finally:
        timer.cancel()


def test_a_scan_has_the_same_bits_on_threads_and_on_dask(tmp_path):
    network = generators.crossing("triangular", 7, condet.qubit(probability=0.3))
    pairs, options = [("A", "B"), ("R1", "R2"), ("B", "R9")], {"effort": 0.1, "seed": 3}
    found = [network.adaptive(*pair, **options) for pair in pairs]
    assert {result.method for result in found} == {"swaps", "percolation"}
    with (
        LocalCluster(
            n_workers=1,
            processes=False,
            protocol="tcp",
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
            local_directory=tmp_path,
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        for how in [{"threads": 1}, {"threads": 3, "lower_only": True}, {"executor": client}]:
            table = network.all_pairs(pairs, adaptive=True, **how, **options)
            assert table["adaptive_probability"].tolist() == [f.probability for f in found]
