"""What `Network.adaptive` promises of its figures on qudits."""

import functools
import itertools
import math
import signal
import threading

import numpy as np
import oracle
import pytest
import topologies

import condet
from condet import generators

pytestmark = pytest.mark.filterwarnings("ignore:a swap in d")

ROUND_OFF = 1 - 1e-11


def conclusive(x, y):
    d = len(x)
    cases = ((s, t) for s in range(d) for t in range(d - s))
    return min(d * sum(x[s:]) * sum(y[t:]) / (d - s - t) for s, t in cases)


def with_extremes(rng, n, d):
    states = rng.dirichlet(np.ones(d), n)
    ranks = rng.choice([1, 2, d - 1, d, d, d], n)[:, None]
    return np.where(rng.random((n, 1)) < 0.5, 1, states) * (np.arange(d) < ranks)


STATES = {
    "any": lambda rng, n, d: rng.dirichlet(np.full(d, rng.choice([0.5, 2, 20])), n),
    "graded": lambda rng, n, d: condet.geometric(d, rng.uniform(0.02, 0.5, n) ** (3 / d)),
    "one large": lambda rng, n, d: condet.qudit(d, rng.uniform(0.05, 0.9, n)),
    "faint": lambda rng, n, d: 10 ** rng.uniform(-20, 0, (n, d)),
    "equal, with ties": lambda rng, n, d: np.tile(4.0 ** rng.integers(3, size=d), (n, 1)),
    "product, maximal and of low rank": with_extremes,
}


def check_promises(network, source, target, goal="probability", **options):
    bounds = network.bounds(source, target, **options)
    found = network.adaptive(source, target, goal=goal, **options)
    det, upper = bounds.lower.det_probability, bounds.det_probability_upper
    if goal == "concurrence":
        det, upper = bounds.lower.g_concurrence, bounds.g_concurrence_upper
    figure, (low, high) = getattr(found, goal), found.interval
    assert figure >= max(det, min(bounds.cep_probability, upper)) * ROUND_OFF
    assert bounds.cep_interval[0] * ROUND_OFF <= bounds.det_probability_upper
    assert low <= figure <= high
    assert low == high or found.method == "percolation"
    assert found.probability <= bounds.det_probability_upper
    assert found.concurrence <= bounds.g_concurrence_upper
    assert found.optimal == (low == high and 0 < upper * (1 - 1e-9) <= figure)
    chances, states = found.outcomes.probabilities, found.outcomes.schmidt
    assert math.isclose(chances.sum(), 1, rel_tol=1e-12)
    assert math.isclose(network.d * chances @ states[:, -1], found.probability, rel_tol=1e-9)
    assert math.isclose(found.outcomes.average(network.d), found.concurrence, rel_tol=1e-9)
    return found


@pytest.mark.parametrize("kind", STATES)
def test_never_below_det_or_cep_nor_above_the_upper_bound(kind):
    rng = np.random.default_rng(len(kind))
    for index in range(800):
        n_nodes, d = rng.integers(3, 8), 3 + (index // 4 % 14 if index % 4 == 0 else index % 3)
        draw = topologies.simple_links if rng.random() < 0.6 else topologies.random_links
        links = draw(rng, n_nodes, rng.integers(n_nodes - 1, n_nodes + 4))
        states = condet.normalize(STATES[kind](rng, len(links), d))
        network = topologies.build(links, states, range(n_nodes))
        goal = "concurrence" if rng.random() < 0.3 else "probability"
        check_promises(network, 0, 1, goal, effort=rng.choice([1, 1, 0.05, 0.001]))


@pytest.mark.parametrize(
    ("d", "links"), [(32, "AC AD CD CB DB"), (64, "AC CD DB AB"), (256, "AC CB AB")]
)
def test_large_dimensions(d, links):
    ratios = np.linspace(1 - 12 / d, 1 - 16 / d, len(links.split()))
    network = topologies.build(links.split(), condet.geometric(d, ratios))
    found = check_promises(network, "A", "B")
    assert found.probability > 1.1 * network.route("A", "B").det_probability
    assert found.run()[-1].ends == ("A", "B")


@pytest.mark.parametrize("kind", STATES)
def test_two_links_meet_the_upper_bound(kind):
    rng = np.random.default_rng(0)
    for d in [*range(3, 17)] * 3 + [64]:
        x, y = condet.normalize(STATES[kind](rng, 2, min(d, 16) if kind == "faint" else d))
        found = check_promises(generators.chain(2, [x, y]), "A", "B")
        assert found.probability == pytest.approx(conclusive(x, y), rel=1e-13, abs=0)
        assert found.optimal == (found.probability > 0) == ("optimal" in repr(found))


@pytest.mark.parametrize("kind", ["any", "graded", "one large"])
def test_a_chain_does_as_well_as_det_from_both_ends_towards_any_relay(kind):
    rng = np.random.default_rng(1)
    for d, n_links in itertools.product([3, 4, 5, 8], [3, 4, 5, 7, 12]):
        links = list(condet.normalize(STATES[kind](rng, n_links, d)))
        found = generators.chain(n_links, links).adaptive("A", "B", effort=1e-3)
        for relay, swap in itertools.product(range(1, n_links), ["fourier", "leja"]):
            fold = functools.partial(functools.reduce, functools.partial(condet.series, swap=swap))
            chance = conclusive(fold(links[:relay]), fold(links[relay:][::-1]))
            assert found.probability >= chance * ROUND_OFF


def test_a_bundle_keeps_the_outcomes_of_bell_measurements():
    x = condet.geometric(4, 0.2)
    results = np.array([x * x[(k - np.arange(4)) % 4] for k in range(4)])
    # Vidal's chance for each pair of unnormalised results.
    products = np.sort([np.kron(a, b) for a in results for b in results])
    chance = (4 * products.cumsum(axis=1)[:, -4:] / np.arange(1, 5)).min(axis=1).sum()
    network = generators.flower(2, 2, 1, x)
    assert network.adaptive("A", "B").probability == pytest.approx(chance, rel=1e-12)
    assert chance > 2 * network.transmit("A", "B").det_probability
    by_g = network.adaptive("A", "B", goal="concurrence")
    assert by_g.concurrence > 1.1 * network.transmit("A", "B").g_concurrence


@pytest.mark.parametrize(("d", "ratio"), [(3, 1e-30), (4, 1e-20), (8, 1e-9), (16, 1e-4)])
def test_tiny_chances_keep_their_digits(d, ratio):
    """With no budget to search, it is two swaps in Leja's order and a conclusive one."""
    link = condet.geometric(d, ratio)
    network = generators.chain(4, link)
    half = oracle.series(link, link, swap="leja")
    expected = float(conclusive(half, half))
    assert 0 < expected < 1e-100
    found = network.adaptive("A", "B", effort=1e-9)
    assert found.probability == pytest.approx(expected, rel=1e-11, abs=0)
    assert check_promises(network, "A", "B").probability >= found.probability


def test_the_mean_g_keeps_its_digits_where_the_schmidt_numbers_underflow():
    link = condet.geometric(4, 1e-40)
    network = generators.chain(4, link)
    assert network.transmit("A", "B").schmidt[-1] == 0
    found = network.adaptive("A", "B", goal="concurrence")
    assert found.concurrence == pytest.approx(4**4 * 1e-240, rel=1e-12, abs=0)
    assert found.optimal
    network = generators.flower(2, 2, 1, condet.geometric(4, 1e-90))
    found, bounds = network.adaptive("A", "B", goal="concurrence"), network.bounds("A", "B")
    assert 0 < bounds.lower.g_concurrence < found.concurrence <= bounds.g_concurrence_upper


@pytest.mark.parametrize("goal", ["probability", "concurrence"])
def test_nothing_to_do(goal):
    network = condet.Network([("A", "B", [1 / 3] * 3), ("B", "C", [1, 0, 0])], nodes=["D"])
    for target, figure in [("B", 1), ("C", 0), ("D", 0)]:
        found = network.adaptive("A", target, goal=goal)
        assert (found.probability, found.concurrence, *found.interval) == (figure,) * 4
        assert found.outcomes.schmidt.tolist() == [[1 / 3] * 3 if figure else [1, 0, 0]]
        assert len(found.run()) == (target == "C")


@pytest.mark.parametrize("samples", [1, 2000, None])
def test_where_det_loses_to_cep(samples):
    network = generators.lattice(10, 10, condet.qudit(8, 0.5))
    found = check_promises(network, "A", "B", samples=samples, effort=0.01 if samples else 1)
    assert samples or (found.method, found.probability > 0.06) == ("percolation", True)


def test_a_deep_plan_does_not_recurse():
    """A ladder nests once for each rung."""
    links = [link for i in range(1, 5000) for link in [(i, i + 1), (i + 1, 0)]]
    network = topologies.build([(1, 0), *links], [condet.geometric(3, 0.1)] * 9999)
    found = check_promises(network, 0, 1)
    assert found.run()[-1].ends == (0, 1)


@pytest.mark.parametrize("effort", [1e-300, 1e300])
def test_any_effort_ends(effort):
    check_promises(
        generators.lattice(3, 3, condet.geometric(4, 0.3)), "A", "B", effort=effort, samples=1000
    )


def test_ctrl_c():
    """It is minutes of work, though `bounds` is quick."""
    states = condet.geometric(12, np.random.default_rng(0).uniform(0.4, 0.5, 5**4))
    network = generators.flower(2, 3, 4, states)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    timer = threading.Timer(0.3, signal.raise_signal, [signal.SIGINT])
    timer.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            network.adaptive("A", "B", effort=1e6)
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, handler)


def test_scans_give_the_single_calls_figures_and_their_intervals():
    network = generators.crossing("square", 14, condet.qudit(3, 0.55))
    pairs, options = [("A", "B"), ("R1", "R2")], {"effort": 0.01, "samples": 3000, "seed": 3}
    found = [network.adaptive(*pair, **options) for pair in pairs]
    assert [result.interval[0] < result.interval[1] for result in found] == [True, False]
    by_pairs = network.all_pairs(pairs, adaptive=True, **options)
    swept = network.sweep("A", "B", network.states[:1], adaptive=True, **options)
    for table, results in [(by_pairs, found), (swept, found[:1])]:
        assert [*table][-4:] == [
            f"adaptive_{end}" for end in ("probability", "exact", "low", "high")
        ]
        assert table["adaptive_probability"].tolist() == [f.probability for f in results]
        ends = zip(table["adaptive_low"], table["adaptive_high"], strict=True)
        assert list(ends) == [f.interval for f in results]
