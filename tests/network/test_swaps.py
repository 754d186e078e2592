"""The kind of swap on a pure network, and the end from which a route's chains are swapped."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from topologies import build, simple_links, weak_states

import condet
from condet import noisy
from condet.generators import chain, flower, lattice, random_series_parallel

STEEP = condet.geometric(4, 0.2)


def replayed(network, result):
    """The result of the steps, by the rules for single links."""
    values = list(network.states)
    for step in result.steps():
        a, b = (values[index] for index in step.inputs)
        in_series = step.rule == "series"
        values.append(
            condet.series(a, b, swap=result.plan.swap) if in_series else condet.parallel(a, b)
        )
    return values[-1]


def test_both_directions_get_the_better_route():
    network = lattice(10, 10, condet.qudit(8, probability=0.5))
    there, back = network.route("A", "B"), network.route("B", "A")
    assert there.g_concurrence == pytest.approx(back.g_concurrence, rel=1e-10)
    assert there.g_concurrence > 0.129


@pytest.mark.parametrize("seed", range(12))
def test_a_route_is_a_chain_of_steps_from_either_end(seed):
    rng = np.random.default_rng(seed)
    network = build([(0, 2), (3, 1), *simple_links(rng, 9, 18)], weak_states(rng, 20, 4 + seed % 3))
    there, back = network.route(0, 1), network.route(1, 0)
    assert_allclose(there.schmidt, back.schmidt, rtol=1e-10)
    for result, pair in (
        (there, (0, 1)),
        (back, (1, 0)),
        (network.route(0, 1, swap="leja"), (0, 1)),
    ):
        assert_array_equal(result.schmidt, replayed(network, result))
        spans = [*network.links]
        for step in result.steps():
            first, second = (set(spans[index]) for index in step.inputs)
            assert step.ends[0] in first
            assert step.ends[1] in second
            spans.append(step.ends)
        assert spans[-1] == pair


def test_best_keeps_the_greater_g_and_on_a_chain_the_likelier_pair():
    rng, chosen = np.random.default_rng(0), []
    for seed in range(150):
        network = random_series_parallel(6, weak_states(rng, 6, 5), seed)
        fourier, leja, best = (
            network.transmit("A", "B", swap=x) for x in ("fourier", "leja", "best")
        )
        assert_array_equal(fourier.schmidt, network.transmit("A", "B").schmidt)
        assert_array_equal(leja.schmidt, replayed(network, leja))
        assert best.g_concurrence == pytest.approx(
            max(fourier.g_concurrence, leja.g_concurrence), rel=1e-11
        )
        assert_array_equal(best.schmidt, {"fourier": fourier, "leja": leja}[best.plan.swap].schmidt)
        chosen += [best.plan.swap] * int(abs(fourier.g_concurrence - leja.g_concurrence) > 1e-6)
    assert set(chosen) == {"fourier", "leja"}
    best = chain(2, condet.geometric(4, 0.5)).transmit("A", "B", swap="best")
    assert_allclose(best.schmidt, [0.635922, 0.252005, 0.080265, 0.031808], atol=1e-6)


@pytest.mark.parametrize("swap", ["leja", "best"])
@pytest.mark.parametrize("network", [flower(2, 2, 2, STEEP), lattice(3, 3, STEEP)])
def test_every_call_obeys_it(network, swap):
    route = network.route("A", "B", swap=swap).g_concurrence
    assert route > 1.01 * network.route("A", "B").g_concurrence
    assert network.bounds("A", "B", swap=swap).lower.g_concurrence == route

    def alike(rng, shape):
        return np.broadcast_to(STEEP, (*shape, 4))

    for table in [
        network.all_pairs([("A", "B")], swap=swap),
        network.sweep("A", "B", [STEEP], swap=swap),
        network.sweep("A", "B", [STEEP], swap=swap, lower_only=True, searches=1),
        network.sample("A", "B", alike, 2, swap=swap),
        network.curve([STEEP], [("A", "B")], swap=swap),
    ]:
        assert table["g_concurrence"] == pytest.approx(route, rel=1e-12)
    # A ranking's trials may come upon a better protocol.
    assert network.rank_links("A", "B", swap=swap)["g_concurrence"][0] >= route


@pytest.mark.parametrize("swap", ["leja", "best"])
@pytest.mark.parametrize("seed", range(6))
def test_a_ranking_is_the_transmission_of_each_changed_network(seed, swap):
    states = weak_states(np.random.default_rng(seed), 10, 5)
    network, better = random_series_parallel(10, states, seed), condet.geometric(5, 0.8)
    table = network.rank_links("A", "B", upgrade=better, swap=swap)
    for row, link in enumerate(table["link"]):
        changed, kept = states.copy(), np.arange(10) != link
        changed[link] = max(better, states[link], key=condet.g_concurrence)
        lost = build(np.array(network.links)[kept].tolist(), states[kept], "AB")
        for key, other in (("upgraded", network.with_states(changed)), ("without", lost)):
            expected = other.transmit("A", "B", swap=swap).g_concurrence
            assert table[f"g_concurrence_{key}"][row] == pytest.approx(expected, rel=1e-10)


def test_each_kind_of_link_refuses_the_swaps_of_the_other():
    pure, mixed = chain(2, STEEP), noisy.Network([("A", "B", noisy.werner(0.9))])
    for call in (pure.plan, pure.transmit, pure.route, pure.bounds, pure.rank_links):
        with pytest.raises(condet.CondetError, match="On pure links, give 'fourier'"):
            call("A", "B", swap="bell")
    for call in (mixed.transmit, mixed.route, mixed.rank_links):
        with pytest.raises(condet.CondetError, match="On noisy links, give 'det'"):
            call("A", "B", swap="leja")
