"""The star-mesh estimate, beside a plain recursion that shares no code with it."""

import itertools
import subprocess
import sys
import warnings

import numpy as np
import pytest
from scipy import optimize
from topologies import build

import condet
from condet import generators

BRIDGE = ["AC", "AD", "CD", "CB", "DB"]


def qubits(links, concurrences):
    return build(links, condet.qubit(concurrence=np.broadcast_to(concurrences, len(links))))


def parallel(*concurrences):
    larger = max(0.5, np.prod([(1 + (1 - c * c) ** 0.5) / 2 for c in concurrences]))
    return 2 * (larger * (1 - larger)) ** 0.5


def reference(links, kept, order):
    """Removes the nodes in `order`, but for those `kept`. `links` maps pairs to concurrences."""
    links = dict(links)
    for node in [node for node in order if node not in kept]:
        legs = {min(pair - {node}): links.pop(pair) for pair in list(links) if node in pair}
        pairs = [frozenset(pair) for pair in itertools.combinations(legs, 2)]
        mesh = wanted = np.array([np.prod([legs[end] for end in pair]) for pair in pairs])

        def errors(guess, pairs=pairs, legs=legs, wanted=wanted):
            complete = dict(zip(pairs, guess, strict=True))
            return [reference(complete, pair, legs) for pair in pairs] / wanted - 1

        if len(legs) > 2:
            mesh = optimize.root(errors, 0.8 * wanted, tol=1e-11).x
        for pair, value in zip(pairs, mesh, strict=True):
            links[pair] = parallel(value, links.get(pair, 0))
    return links[frozenset(kept)]


@pytest.mark.parametrize("seed", range(5))
def test_a_bridge_against_the_recursion(seed):
    concurrences = np.random.default_rng(seed).uniform(0.2, 0.8, 5)
    links = dict(zip(map(frozenset, BRIDGE), concurrences, strict=True))
    found = qubits(BRIDGE, concurrences).star_mesh("A", "B")
    assert found == pytest.approx(reference(links, "AB", "CD"), rel=1e-9)


def test_a_star_of_four_legs_against_the_recursion():
    """With all links alike, no order of removal differs from another."""
    links = list(itertools.combinations("ABCDE", 2))
    expected = reference(dict.fromkeys(map(frozenset, links), 0.4), "AB", "CDE")
    assert qubits(links, 0.4).star_mesh("A", "B") == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize(
    ("angle", "expected"), [(0.42, [0.567, 0.526, 0.490]), (0.46, [0.653, 0.648, 0.648])]
)
def test_square_crossings(angle, expected):
    state = condet.qubit(theta=angle * np.pi / 4)
    found = [generators.crossing("square", n, state).star_mesh("A", "B") for n in (2, 3, 4)]
    assert found[0] == pytest.approx(expected[0], abs=5e-4)
    # From size 3 on, the third digit depends on the order of removal.
    assert found == pytest.approx(expected, abs=3e-3)


def test_stars_of_six_legs_work_and_larger_ones_are_refused():
    c = 1e-4
    # For weak links, squared concurrences add over the paths.
    complete = [link for link in itertools.combinations("ABCDEFG", 2) if link != ("A", "B")]
    assert qubits(complete, c).star_mesh("A", "B") == pytest.approx(5**0.5 * c * c, rel=1e-6)
    assert (
        0.44 < generators.crossing("square", 5, condet.qubit(theta=0.33)).star_mesh("A", "B") < 0.48
    )
    with pytest.raises(condet.LimitError, match=r"7 legs.*bounds"):
        qubits(list(itertools.combinations("ABCDEFGH", 2)), c).star_mesh("A", "B")
    with pytest.raises(condet.LimitError):
        generators.lattice(100, 100, [0.9, 0.1]).star_mesh("A", "B")


def test_it_is_transmit_without_a_bridge():
    for seed in range(10):
        states = condet.qubit(concurrence=np.random.default_rng(seed).random(30))
        network = generators.random_series_parallel(30, states, seed)
        assert network.star_mesh("A", "B") == network.transmit("A", "B").concurrence()
    assert qubits(["AC", "BD"], 0.5).star_mesh("A", "B") == 0


@pytest.mark.parametrize(
    ("concurrences", "expected"),
    [
        ([0.5, 0.6, 0, 0.7, 0.8], parallel(0.35, 0.48)),
        ([0.5, 0.6, 1, 0.3, 0.4], parallel(0.5, 0.6) * parallel(0.3, 0.4)),
        ([0.5, 0.6, 1 - 1e-15, 0.3, 0.4], parallel(0.5, 0.6) * parallel(0.3, 0.4)),
        (1, 1),
        (0, 0),
        (1e-60, 2**0.5 * 1e-120),
    ],
)
def test_extreme_links(concurrences, expected):
    found = qubits(BRIDGE, concurrences).star_mesh("A", "B")
    assert found == pytest.approx(expected, rel=1e-7, abs=0)


def test_a_transform_that_does_not_converge_gives_its_residual():
    rng, links = np.random.default_rng(0), list(itertools.combinations("ABCDEF", 2))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for _ in range(10):
            strong = rng.choice([0.3, 0.5, 0.9999], len(links))
            assert 0 < qubits(links, strong).star_mesh("A", "B") <= 1
    assert "did not converge: its residual is" in str(caught[0].message)


def test_qudits_and_bad_terminals_are_refused():
    with pytest.raises(condet.CondetError, match="qubits only"):
        generators.chain(2, [0.5, 0.3, 0.2]).star_mesh("A", "B")
    with pytest.raises(condet.NetworkError, match="two different"):
        qubits(BRIDGE, 0.5).star_mesh("A", "A")


CTRL_C = """
import signal, threading, condet
strip = condet.Network([(i, i + k, [0.95, 0.05]) for i in range(30_000) for k in range(1, 6)])
signal.signal(signal.SIGINT, signal.default_int_handler)
try:
    threading.Timer(1, signal.raise_signal, [signal.SIGINT]).start()
    strip.star_mesh(0, 30_000)
except KeyboardInterrupt:
    print("stopped")
"""


def test_ctrl_c_stops_it():
    done = subprocess.run(
        [sys.executable, "-c", CTRL_C], capture_output=True, text=True, timeout=60
    )
    assert (done.stdout, done.stderr) == ("stopped\n", "")
