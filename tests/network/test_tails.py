"""The upper bound on a qudit's chance of a maximal pair: its value, and attempts to pass it."""

import functools
import itertools
import math

import numpy as np
import pytest
import topologies

import condet
from condet import generators


def tails(x, d):
    """X_s for each s below d, along the last axis of descending numbers."""
    return np.cumsum(x[..., ::-1], axis=-1)[..., ::-1][..., :d]


def by_tails(network, layers):
    """The theorem as it is proved, on each layer's whole state, with every choice of the s."""
    d, least = network.d, 1
    states = (functools.reduce(np.kron, network.states[list(layer)]) for layer in layers)
    sums = [tails(np.sort(state)[::-1], d) for state in states]
    for total in range(1, d):
        for choice in itertools.combinations_with_replacement(range(len(sums)), total):
            product = math.prod(sums[layer][choice.count(layer)] for layer in {*choice})
            least = min(least, d / (d - total) * product)
    return least


@pytest.mark.parametrize("d", [3, 4, 5])
def test_it_is_the_least_that_the_theorem_gives_for_the_layers(d):
    rng, n_tighter = np.random.default_rng(d), 0
    for index in range(150):
        links = topologies.simple_links(rng, 8, rng.integers(8, 13))
        if index % 3 == 0:
            links = generators.repeater(rng.integers(1, 7), rng.integers(1, 3), [1, 0]).links
        states = condet.qudit(d, rng.uniform(0.01, 0.5, len(links)))
        states = condet.normalize(states * rng.uniform(0.5, 1, states.shape))
        network = topologies.build(links, states if index % 2 else [states[0]] * len(links))
        bounds = network.bounds(*(network.nodes[:2] if index % 3 else "AB"))
        others = min(bounds.g_concurrence_upper, condet.conversion_probability(bounds.upper))
        expected = min(others, by_tails(network, bounds.layers))
        n_tighter += expected < 0.9 * others
        assert bounds.det_probability_upper <= expected * (1 + 1e-12)
        # Elsewhere a second set of layers is tried too.
        if index % 3 == 0 or not bounds.series_parallel:
            assert bounds.det_probability_upper == pytest.approx(expected, rel=1e-12, abs=0)
    assert n_tighter > 20


@pytest.mark.parametrize(
    ("n_links", "link", "expected"),
    [
        (2, [0.8, 0.1, 0.1], 3 * 0.2 * 0.2),
        (3, [0.7, 0.1, 0.1, 0.1], 4 * 0.3**3),
        (4, [0.6, 0.3, 0.1], 3 * 0.1),
        (2, [1, 1e-150, 1e-150], 12e-300),
    ],
)
def test_values_worked_by_hand(n_links, link, expected):
    found = generators.chain(n_links, link).bounds("A", "B").det_probability_upper
    assert found == pytest.approx(expected, rel=1e-13, abs=0)


def test_one_too_small_for_a_float_is_not_zero():
    bounds = generators.chain(2, [1, 1e-170, 1e-170]).bounds("A", "B")
    assert bounds.det_probability_upper == np.finfo(float).tiny < bounds.g_concurrence_upper


def best_measurement(x, y, forms, rng):
    """The most that gradient ascent gets from a relay between the states x and y.

    It may make any measurement of twice as many outcomes as it has levels. An outcome is worth the
    least of some linear `forms` in its unnormalised Schmidt numbers.
    """
    n, amplitudes, best = len(x) * len(y), np.sqrt(np.outer(x, y)), 0
    bras, drift = rng.normal(size=(2 * n, n)) + 1j * rng.normal(size=(2 * n, n)), 0
    for heat in np.geomspace(0.3, 0.002, 400):
        left, _, right = np.linalg.svd(bras, full_matrices=False)
        bras = left @ right
        u, values, v = np.linalg.svd(
            bras.reshape(-1, *amplitudes.shape) * amplitudes, full_matrices=False
        )
        worths = values**2 @ forms.T
        least = worths.min(axis=1, keepdims=True)
        best = max(best, least.sum())
        # A soft minimum, which hardens as the steps shorten.
        shares = np.exp((1 - worths / (least + 1e-300)) / heat)
        slopes = shares / shares.sum(axis=1, keepdims=True) @ forms
        uphill = ((u * (slopes * values)[:, None]) @ v * amplitudes).reshape(bras.shape)
        inward = bras.conj().T @ uphill
        uphill -= bras @ (inward + inward.conj().T) / 2
        drift = 0.8 * drift + uphill / np.linalg.norm(uphill)
        bras = bras + heat * drift
    return best


def onwards(z, n, d):
    """The forms for a state of n numbers that then meets z, in the best swap that there is."""
    cases = [(s, t) for s in range(d) for t in range(d - s)]
    return np.array([(np.arange(n) >= s) * d * z[t:].sum() / (d - s - t) for s, t in cases])


@pytest.mark.parametrize(
    ("d", "widths"), [*itertools.product([3, 4], [(1, 1), (1, 1, 1)]), (3, (2, 1)), (3, (1, 2, 1))]
)
def test_no_optimised_measurement_passes_it(d, widths):
    """The first relay does as it likes, on a chain of links and bundles."""
    rng, shares = np.random.default_rng(d), []
    for _ in range(2):
        nodes = ["A", *range(len(widths) - 1), "B"]
        links = [
            link
            for link, n in zip(itertools.pairwise(nodes), widths, strict=True)
            for _ in range(n)
        ]
        states = condet.qudit(d, rng.uniform(0.1, 0.4, len(links)))
        network = topologies.build(
            links, condet.normalize(states * rng.uniform(0.6, 1, states.shape))
        )
        layers = np.split(network.states, np.cumsum(widths)[:-1])
        x, y, *z = (np.sort(functools.reduce(np.kron, layer))[::-1] for layer in layers)
        forms = onwards(z[0] if z else np.full(d, 1 / d), min(len(x), len(y)), d)
        upper_bound = network.bounds("A", "B").det_probability_upper
        shares.append(best_measurement(x, y, forms, rng) / upper_bound)
    assert max(shares) < 1 + 1e-9
    # A search that fell far short would prove nothing.
    assert min(shares) > 0.9
