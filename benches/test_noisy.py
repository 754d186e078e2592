"""Noisy links: one plan over a batch of density matrices."""

import functools
import tracemalloc

import noisy_baseline
import numpy as np
import pytest

import condet
from condet import noisy

N_LINKS, ROWS = 500, 4096
NUMPY_BLOCKS = {"NumPy": ROWS, "NumPy in halves": ROWS // 2}


@functools.cache
def plan_and_steps():
    pure = condet.generators.random_series_parallel(N_LINKS, [0.9, 0.1], seed=1)
    result = noisy.Network([(u, v, noisy.werner(1)) for u, v in pure.links]).transmit("A", "B")
    return result.plan, [(step.rule, step.inputs) for step in result.steps()]


@functools.lru_cache(maxsize=1)
def random_links(kind):
    """Depolarized links, each with a state and a visibility of its own."""
    rng, shape = np.random.default_rng(0), (ROWS, N_LINKS)
    states = condet.qubit(concurrence=rng.uniform(0.5, 0.95, shape))
    return noisy.depolarized(states, rng.uniform(0.99, 1, shape)).astype(kind, copy=False)


@pytest.mark.parametrize("side", ["condet", *NUMPY_BLOCKS])
@pytest.mark.parametrize("kind", ["float", "complex"])
def test_evaluate(race, kind, side):
    (plan, steps), links = plan_and_steps(), random_links(kind)

    def run():
        if side == "condet":
            return plan.evaluate(links, threads=1).concurrence
        return noisy_baseline.evaluate(steps, links, NUMPY_BLOCKS[side])

    result = race(f"noisy evaluate, 500 links, {kind}", side, run, 5, 5 if side == "condet" else 2)
    np.testing.assert_allclose(result, plan.evaluate(links).concurrence, atol=1e-10)


def test_memory(benchmark):
    """A reversed batch cannot be read where it lies, and so takes the way that copies."""
    plan, links = plan_and_steps()[0], random_links("complex")

    def peak(rows):
        tracemalloc.start()
        plan.evaluate(links[:rows][::-1])
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most / 1e6

    few, all_rows = peak(ROWS // 8), benchmark.pedantic(peak, (ROWS,))
    benchmark.extra_info["figure"] = (
        f"noisy evaluate: {few:.0f} MB beyond the input for {ROWS // 8} rows, and "
        f"{all_rows:.0f} MB for {ROWS} (target: no growth)"
    )
