import numpy as np
import pytest
from oracle import floats, parallel, series

import condet
from condet import generators, protocols


def links(segments, copies, d, seed=0):
    return np.random.default_rng(seed).dirichlet([12] + [1] * (d - 1), (segments, copies))


def assert_gives(states, exact):
    np.testing.assert_allclose(protocols.nested_repeater(states), floats(exact), rtol=1e-10)


@pytest.mark.parametrize("d", [2, 3, 4])
def test_two_segments_swap_each_copy_and_then_concentrate(d):
    states = links(2, 3, d)
    assert_gives(states, parallel(*map(series, *states)))


@pytest.mark.parametrize("d", [2, 4])
def test_four_segments_nest_twice(d):
    states = links(4, 4, d)
    halves = []
    for left, right in (states[:2], states[2:]):
        swapped = list(map(series, left, right))
        halves.append([parallel(*swapped[:2]), parallel(*swapped[2:])])
    assert_gives(states, parallel(*map(series, *halves)))


def test_an_odd_segment_waits_for_the_next_level():
    first, second, third = states = links(3, 2, 3)
    assert_gives(states, series(parallel(*map(series, first, second)), parallel(*third)))


def test_one_segment_or_one_copy_is_one_rule():
    assert_gives(links(1, 5, 3), parallel(*links(1, 5, 3)[0]))
    assert_gives(links(7, 1, 3), series(*links(7, 1, 3)[:, 0]))


def test_leading_axes_are_a_batch():
    batch = np.array([links(3, 3, 3, seed) for seed in range(4)])
    singly = [protocols.nested_repeater(states) for states in batch]
    np.testing.assert_allclose(protocols.nested_repeater(batch), singly, rtol=1e-13)


@pytest.mark.parametrize("d", [2, 3, 4, 5])
def test_det_beats_the_nested_repeater(d):
    for segments in range(2, 10):
        for copies in range(2, 6):
            states = links(segments, copies, d, seed=segments * copies)
            det = generators.repeater(segments, copies, states.reshape(-1, d)).transmit("A", "B")
            assert condet.g_concurrence(protocols.nested_repeater(states)) < det.g_concurrence


@pytest.mark.parametrize("shape", [(2,), (3, 2), (0, 2, 2), (2, 0, 2)])
def test_a_wrong_shape_is_refused(shape):
    with pytest.raises(condet.StateError, match=r"\(segments, copies, d\)"):
        protocols.nested_repeater(np.full(shape, 0.5))
