"""Runs on qudits, replayed on state vectors, where each operator acts at one node alone."""

import collections
import functools
import math
import pickle

import numpy as np
import pytest
import topologies

import condet
from condet import generators, protocols


def spectra(amplitudes):
    return np.linalg.svd(amplitudes, compute_uv=False) ** 2


class Laboratory:
    """Each unused state is a matrix of amplitudes, with the nodes that hold its rows and columns.

    An operation gives every outcome's unnormalised state.
    """

    def __init__(self, network):
        self.d, self.n_values = network.d, len(network.links)
        self.held = {
            index: (np.diag(np.sqrt(state)), ends)
            for index, (ends, state) in enumerate(zip(network.links, network.states, strict=True))
        }

    def take(self, value, node):
        """Uses a state up. The rows are those of `node`, which must hold one end."""
        psi, ends = self.held.pop(value)
        return (psi, ends[1]) if ends.index(node) == 0 else (psi.T, ends[0])

    def swap(self, action, a, b):
        bras = action.measurement()
        flat = bras.reshape(len(bras), -1)
        np.testing.assert_allclose(flat.conj().T @ flat, np.eye(self.d**2), atol=1e-9)
        return a[0].T @ bras @ b[0], (a[1], b[1])

    def filter(self, action, a):
        own, targets = np.sum(abs(a[0]) ** 2, axis=1), np.array(action.targets)
        weights = np.linalg.solve(targets.T, own)
        assert weights.min() > -1e-12
        effects = np.maximum(weights, 0)[:, None] * targets / np.where(own > 0, own, np.inf)
        np.testing.assert_allclose(effects.sum(axis=0)[own > 0], 1, atol=1e-9)
        return np.sqrt(effects)[:, :, None] * a[0], (action.node, a[1])

    def concentrate(self, action, a, b):
        assert a[1] == b[1]
        psi = np.kron(a[0], b[0])
        order = np.argsort(-abs(np.diag(psi)), kind="stable")
        psi = psi[order][:, order]
        for outcomes in protocols.nielsen(np.diag(psi) ** 2, action.schmidt):
            np.testing.assert_allclose(
                sum(k.T @ k for k, _ in outcomes), np.eye(len(psi)), atol=1e-12
            )
            branches = [alice @ psi @ bob.T for alice, bob in outcomes]
            psi = branches[0] / np.linalg.norm(branches[0])
            assert abs(branches[1] - psi * np.linalg.norm(branches[1])).max() < 1e-9
        return psi[None, : self.d, : self.d], (action.node, a[1])

    def perform(self, action):
        """Checks all that the action claims, and gives the chance of the state that it left."""
        inputs = [self.take(value, action.node) for value in action.inputs]
        branches, ends = getattr(self, action.operation)(action, *inputs)
        chances = np.sum(abs(branches) ** 2, axis=(1, 2))
        assert abs(chances.sum() - 1) < 1e-10
        assert chances[action.outcome] == pytest.approx(action.probability, rel=1e-9)
        assert ends == action.ends
        # Told the outcome, each end turns to its Schmidt basis.
        psi = branches[action.outcome] / chances[action.outcome] ** 0.5
        left, _, right = np.linalg.svd(psi)
        psi = left.conj().T @ psi @ right.conj().T
        assert abs(abs(psi) ** 2 - np.diag(action.schmidt)).max() < 1e-10
        # That is this state, but for the rounding of an SVD, which spoils zeros and ties.
        self.held[self.n_values] = np.diag(np.sqrt(action.schmidt)), ends
        self.n_values += 1
        is_alike = abs(spectra(branches) - np.outer(chances, action.schmidt)).max(axis=1)
        return chances[is_alike <= 1e-6 * chances].sum()

    def between(self, *terminals):
        """The Schmidt numbers of the last state that these nodes share."""
        states = [psi for psi, ends in self.held.values() if {*ends} == {*terminals}]
        return spectra(states[-1]) if states else np.eye(self.d)[0]


def replay(network, run):
    laboratory = Laboratory(network)
    return math.prod(map(laboratory.perform, run)), laboratory.between("A", "B")


def course(run):
    """Outcomes that leave the same state count as one."""
    return tuple((action.operation, *(round(x, 9) for x in action.schmidt)) for action in run)


def graded(build, n_links, d, seed, low=0.3, high=0.5):
    return build(condet.geometric(d, np.random.default_rng(seed).uniform(low, high, n_links)))


def wheatstone(states):
    return topologies.build(["AC", "AD", "CD", "CB", "DB"], states)


def chain(n_links):
    return functools.partial(generators.chain, n_links)


SMALL = {
    "a link": generators.chain(1, [0.5, 0.3, 0.2]),
    "two links": generators.chain(2, [[0.6, 0.3, 0.1], [0.5, 0.3, 0.2]]),
    "a chain": graded(chain(3), 3, 3, 0),
    "a chain of ququarts": graded(chain(4), 4, 4, 1, 0.45, 0.55),
    "a triangle": graded(functools.partial(generators.flower, 1, 2, 1), 3, 4, 2, 0.2, 0.3),
    "two chains": graded(functools.partial(generators.flower, 2, 2, 1), 4, 3, 3),
    "filtered": generators.flower(2, 2, 1, condet.geometric(5, 0.35)),
    "a bridge": graded(wheatstone, 5, 3, 5, 0.4, 0.5),
    "links of low rank": wheatstone([[0.8, 0.2, 0], [0.7, 0.3, 0]] * 2 + [[0.6, 0.4, 0]]),
}


@pytest.mark.filterwarnings("ignore:a swap in d")
@pytest.mark.parametrize("goal", ["probability", "concurrence"])
@pytest.mark.parametrize("name", SMALL)
def test_the_runs_add_up_to_the_figure(name, goal):
    network = SMALL[name]
    found = network.adaptive("A", "B", goal=goal, effort=0.02 if name == "filtered" else 1)
    runs, replays = {}, []
    for run in map(found.run, range(30_000)):
        if runs.setdefault(course(run), run) is run:
            replays.append(replay(network, run))
            if sum(chance for chance, _ in replays) > 1 - 1e-10:
                break
    chances, states = map(np.array, zip(*replays, strict=True))
    assert chances.sum() == pytest.approx(1, abs=1e-10)
    if goal == "probability":
        is_maximal = np.ptp(states, axis=1) < 1e-6
        assert (states[~is_maximal, -1] < 1e-9).all()
        assert chances @ is_maximal == pytest.approx(found.probability, rel=1e-9)
    else:
        g = network.d * states.prod(axis=1) ** (1 / network.d)
        assert chances @ g == pytest.approx(found.concurrence, rel=1e-9)
        mean = found.outcomes.probabilities @ found.outcomes.schmidt
        np.testing.assert_allclose(chances @ states, mean, rtol=1e-9)


def assert_drawn_with(successes, n_runs, chance):
    assert abs(successes / n_runs - chance) < 3.5 * (chance * (1 - chance) / n_runs) ** 0.5


def succeeded(run):
    return {*run[-1].ends} == {"A", "B"} and run[-1].schmidt[-1] > 0


def test_every_kind_of_swap_is_a_measurement_and_the_filters_are_steps_of_the_run():
    seen = collections.Counter()
    for d, effort in [(3, 1), (4, 1), (5, 0.02), (6, 0.2)]:
        build = functools.partial(generators.flower, 2, 3, 2)
        network = graded(build, 25, d, 1, 0.1, 0.3)
        found = network.adaptive("A", "B", effort=effort)
        runs = [found.run(seed) for seed in range(300)]
        assert_drawn_with(sum(map(succeeded, runs)), len(runs), found.probability)
        for run in runs[:4]:
            np.testing.assert_allclose(replay(network, run)[1], run[-1].schmidt, atol=1e-7)
            seen.update(action.basis or action.operation for action in run[:-1])
    assert seen.keys() == {
        "fourier",
        "leja",
        "mirrored leja",
        "bell",
        "aligned bell",
        "concentrate",
        "filter",
    }


def test_percolation_succeeds_as_often_as_it_says():
    links = generators.crossing("square", 9, [0.9, 0.1]).links
    links = [
        *links[::2],
        *(hop for i, (u, v) in enumerate(links[1::2]) for hop in [(u, i), (i, v)]),
    ]
    network = topologies.build(links, [condet.qudit(3, 0.62)] * len(links))
    found = network.adaptive("A", "B", effort=0.1, samples=50_000)
    assert found.method == "percolation"
    assert found.probability > 1.4 * network.bounds("A", "B", effort=0.1).cep_probability
    runs = [found.run(seed) for seed in range(400)]
    assert_drawn_with(sum(map(succeeded, runs)), len(runs), found.probability)
    for run in [*runs[:2], *[*filter(succeeded, runs)][:3]]:
        assert (np.ptp(replay(network, run)[1]) < 1e-6) == succeeded(run)
    np.testing.assert_array_equal(found.outcomes.schmidt, [[1 / 3] * 3, [1, 0, 0]])


STATES = {
    "any": lambda rng, d: rng.dirichlet(np.ones(d)),
    "nearly maximal": lambda rng, d: rng.dirichlet(np.full(d, 1e3)),
    "steep": lambda rng, d: 10 ** rng.uniform(-100, 0, d),
    "ties": lambda rng, d: rng.integers(1, 4, d),
    "maximal": lambda _, d: np.ones(d),
}


@pytest.mark.parametrize("kind", STATES)
def test_the_conclusive_swap_is_a_measurement_that_reaches_its_chance(kind):
    rng = np.random.default_rng(0)
    for d, other in zip([3, 3, 4, 5, 6, 7, 8, 9, 10, 12], [*STATES] * 2, strict=True):
        x, y = (condet.normalize(STATES[name](rng, d)) for name in (kind, other))
        found = generators.chain(2, [x, y]).adaptive("A", "B")
        bras = found.run()[0].measurement()
        flat = bras.reshape(len(bras), -1)
        np.testing.assert_allclose(flat.conj().T @ flat, np.eye(d * d), atol=1e-9)
        states = spectra(np.sqrt(x)[:, None] * bras[d * d :] * np.sqrt(y))
        np.testing.assert_allclose(states[:, 0], states[:, -1], rtol=1e-9)
        assert states.sum() == pytest.approx(found.probability, rel=1e-9, abs=0)


def test_a_qubit_swap_has_its_measurement_and_other_actions_have_none():
    swap, last = generators.chain(2, [0.9, 0.1]).adaptive("A", "B").run(seed=0)
    np.testing.assert_allclose(swap.measurement(), protocols.zz_measurement())
    with pytest.raises(condet.CondetError, match="Only a swap has a measurement"):
        last.measurement()


def test_a_run_depends_on_its_seed_alone_and_survives_a_pickle():
    found = SMALL["a bridge"].adaptive("A", "B")
    copy = pickle.loads(pickle.dumps(found))
    assert [copy.run(seed) for seed in range(5)] == [found.run(seed) for seed in range(5)]
    assert pickle.loads(pickle.dumps(found.run())) == found.run()
    assert len({course(found.run(seed)) for seed in range(20)}) > 1
