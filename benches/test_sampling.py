"""`Plan.sample` with the built-in distributions, beside evaluating states already drawn."""

from functools import partial

import numpy as np
import pytest
from workloads import random_plan

from condet.distributions import dirichlet, haar, uniform_concurrence

# The number of draws, and the most that `sample` may take, in units of `evaluate`'s time.
CASES = {
    uniform_concurrence(0.6, 0.9): (16_384, 2),
    dirichlet(3, 1): (4096, 3),
    haar(3): (4096, 4),
    haar(8): (512, 4),
}


@pytest.mark.parametrize("side", ["condet", "evaluate alone"])
@pytest.mark.parametrize("distribution", CASES, ids=repr)
def test_sample(race, distribution, side):
    (plan, _), (n, most) = random_plan(500), CASES[distribution]
    if side == "condet":
        run = partial(plan.sample, distribution, n, seed=1)
    else:
        run = partial(plan.evaluate, distribution(np.random.default_rng(1), (n, 500)))
    race(f"sample, {distribution}", side, partial(run, threads=1), 1 / most, 5)
