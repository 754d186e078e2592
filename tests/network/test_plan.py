"""Running a plan over batches, and what its results carry."""

import pickle
import tracemalloc

import numpy as np
import oracle
import pytest

import condet
from condet import StateError

LINK = [0.9, 0.1]
# A dead end, then P(S(1, 2) ⊗ 3).
NETWORK = condet.Network([(u, v, LINK) for u, v in ["RX", "AR", "RB", "AB"]])
PLAN = NETWORK.plan("A", "B")


def draw(*shape):
    return np.random.default_rng(shape).dirichlet(np.ones(shape[-1]), shape[:-1])


def assert_same(found, expected):
    np.testing.assert_array_equal(found.schmidt, expected.schmidt, strict=True)
    np.testing.assert_array_equal(found.cep_probability, expected.cep_probability, strict=True)


@pytest.mark.parametrize("d", [2, 3, 4, 9])
def test_evaluate_matches_the_oracle(d):
    states = draw(2, 3, 4, d)
    result = PLAN.evaluate(states)
    for index in np.ndindex(2, 3):
        _, a, b, c = states[index]
        exact = oracle.floats(oracle.parallel(oracle.series(a, b), c))
        np.testing.assert_allclose(result.schmidt[index], exact, rtol=1e-11)
        assert result.det_probability[index] == pytest.approx(d * exact[-1], rel=1e-11)
        assert result.g_concurrence[index] == pytest.approx(d * exact.prod() ** (1 / d), rel=1e-11)
        _, p, q, r = d * states[index].min(axis=-1)
        assert result.cep_probability[index] == pytest.approx(p * q + r - p * q * r, rel=1e-13)


@pytest.mark.parametrize("d", [2, 3, 5])
def test_a_row_has_the_same_bits_alone_and_with_any_threads(d):
    plan = condet.generators.random_series_parallel(60, LINK, seed=d).plan("A", "B")
    states = draw(1001, 60, d)
    batch = plan.evaluate(states, threads=1)
    assert_same(plan.evaluate(states, threads=3), batch)
    for row in (0, 500, 1000):
        alone = plan.evaluate(states[row])
        assert alone.schmidt.tolist() == batch.schmidt[row].tolist()
        assert alone.schmidt.tolist() == alone.steps()[-1].schmidt.tolist()
        assert alone.cep_probability == batch.cep_probability[row]


@pytest.mark.parametrize("d", [2, 4])
def test_sweep_is_evaluate_with_one_state_on_every_link(d):
    plan = condet.generators.flower(2, 3, 3, LINK).plan("A", "B")
    states = draw(5, 7, d)
    repeated = np.broadcast_to(states[..., None, :], (5, 7, 125, d))
    assert_same(plan.sweep(states), plan.evaluate(repeated))
    assert_same(plan.sweep(states), plan.evaluate(repeated.copy()))
    assert len(plan.sweep(states[0, 0]).steps()) == 124


LAYOUTS = {
    "fortran": np.asfortranarray,
    "big-endian": lambda x: x.astype(">f8"),
    "strided": lambda x: np.repeat(x, 2, axis=-2)[..., ::2, :],
    "misaligned": lambda x: np.frombuffer(b"\0" + x.tobytes(), offset=1).reshape(x.shape),
}


@pytest.mark.parametrize("shape", [(), (0,), (9,), (150_000,), (2, 150_000)], ids=str)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_bits(layout, shape):
    states = draw(*shape, 4, 2)
    assert_same(PLAN.evaluate(LAYOUTS[layout](states)), PLAN.evaluate(states))


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_a_memory_map_is_never_copied_whole(tmp_path, dtype):
    plan = condet.generators.chain(500, LINK).plan("A", "B")
    states = np.lib.format.open_memmap(tmp_path / "links.npy", "w+", dtype, (16_000, 500, 2))
    states[:] = [0.5 + 2**-6, 0.5 - 2**-6]
    tracemalloc.start()
    result = plan.evaluate(states)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < states.nbytes / 4
    np.testing.assert_allclose(result.concurrence(), (1 - 2**-10) ** 250, rtol=1e-12)


@pytest.mark.parametrize("layout", ["fortran", "plain"])
@pytest.mark.parametrize("index", [(0, 3, 0), (1, 140_001, 2)], ids=["unused link", "late row"])
def test_a_bad_state_is_named_by_its_index(layout, index):
    states = draw(2, 150_000, 4, 2)
    states[index] = [0.5, 0.4]
    with pytest.raises(StateError, match=rf"states\[{str(index)[1:-1]}\] sums to 0.9"):
        PLAN.evaluate(LAYOUTS.get(layout, np.asarray)(states))


@pytest.mark.parametrize("states", [LINK, [LINK] * 3, [[LINK]]], ids=str)
def test_evaluate_needs_a_state_for_every_link(states):
    with pytest.raises(StateError, match=r"needs \(\.\.\., 4, d\).*sweep"):
        PLAN.evaluate(states)


def test_terminals_with_no_path_share_a_product_state():
    plan = condet.Network([("A", "R", LINK)], nodes="B").plan("A", "B")
    for result in (plan.evaluate(draw(9, 1, 3)), plan.sweep(draw(9, 3))):
        assert result.schmidt.tolist() == [[1, 0, 0]] * 9
        assert not result.cep_probability.any()
        assert not result.det_probability.any()
    with pytest.raises(StateError):
        plan.sweep([0.5, 0.4])


def test_steps_name_their_inputs_and_ends():
    swap, merge = NETWORK.transmit("B", "A").steps()
    assert (swap.rule, swap.inputs, swap.ends) == ("series", (2, 1), ("B", "A"))
    assert (merge.rule, merge.inputs, merge.ends) == ("parallel", (4, 3), ("B", "A"))
    assert merge.schmidt[0] == pytest.approx(9 * (25 + 4 * 34**0.5) / 500, rel=1e-15)


def test_steps_are_those_of_the_states_as_they_were():
    states = np.array([LINK] * 4)
    result = PLAN.evaluate(states)
    states[:] = 0.5
    assert result.steps()[-1].schmidt.tolist() == result.schmidt.tolist()


def test_a_batch_has_no_steps():
    with pytest.raises(condet.CondetError, match="single result"):
        PLAN.sweep([LINK]).steps()


def test_optimality_follows_the_d_of_the_result():
    assert "worst-case" in PLAN.sweep(LINK).plan.optimality
    assert "proves nothing" in PLAN.sweep([0.5, 0.3, 0.2]).plan.optimality


def test_plans_and_results_pickle():
    single, batch = NETWORK.transmit("A", "B"), PLAN.evaluate(draw(3, 4, 2))
    plan, single_twin, batch_twin, step = pickle.loads(
        pickle.dumps([PLAN, single, batch, single.steps()[0]])
    )
    assert (plan.source, plan.links, plan.topology) == ("A", (1, 2, 3), "series-then-parallel")
    assert_same(plan.sweep(LINK), single)
    assert_same(batch_twin, batch)
    assert repr(single_twin.steps()[0]) == repr(step) == repr(single.steps()[0])


def test_a_repr_stays_short():
    network = condet.generators.bundle(1000, condet.qudit(64, 0.001))
    result = network.transmit("A", "B")
    things = [network, result, result.plan, result.steps()[0], result.plan.sweep(draw(99, 2))]
    assert max(len(repr(thing)) for thing in things) < 160
