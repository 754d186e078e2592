"""Qubits against numba's loops, with both sides held to each SIMD width in turn.

numba chooses its instructions on import, so each width runs this file in a process of its own.
"""

import math
import os
import subprocess
import sys
import timeit
from functools import partial

import numpy as np
import pytest
from llvmlite.binding import get_host_cpu_features
from workloads import random_plan, random_states

import condet
from condet import _core


@pytest.mark.parametrize("width", _core.simd_widths()[1:])
def test_against_numba(report, width):
    features = get_host_cpu_features().flatten()
    if width == "avx2":
        features = features.replace("+avx512", "-avx512").replace("+avx10", "-avx10")
    # Unless malloc keeps the memory of a result, both sides spend their time on page faults.
    kept = dict.fromkeys(["MALLOC_MMAP_THRESHOLD_", "MALLOC_TRIM_THRESHOLD_"], str(2**25))
    environment = os.environ | kept | {"NUMBA_CPU_FEATURES": features}
    command = [sys.executable, __file__, width]
    report(lambda: subprocess.check_output(command, env=environment, text=True).rstrip())


def compare(name, target, ours, rivals, rounds):
    """The sides take turns, so that a slow spell of the machine falls on them all."""
    for rival in rivals:
        np.testing.assert_allclose(rival(), ours(), atol=1e-10)
    times = dict.fromkeys([ours, *rivals], math.inf)
    for _ in range(rounds):
        for side, least in times.items():
            times[side] = min(least, *timeit.repeat(side, number=1, repeat=3))
    own = times.pop(ours)
    ratio = own / min(times.values())
    aim = f" (target: at most {target}){' MISSED' * (ratio > target)}" if target else ""
    print(f"{name}: {own * 1e6:,.0f} us, {ratio:.2f} times numba's time{aim}")


def main(width):
    import numba_baselines

    _core.set_simd_width(width)
    plan, steps = random_plan(500)
    loops = [numba_baselines.evaluator(steps, tile) for tile in (32, 64, 128)]
    # The smaller batch stays in the last cache.
    for rows, target in [(16_384, 1), (1024, None)]:
        states = random_states((rows, 500), 2)
        compare(
            f"{width}, evaluate, {rows:,} rows of 500 qubit links",
            target,
            lambda states=states: plan.evaluate(states, threads=1).schmidt,
            [partial(loop, states) for loop in loops],
            rounds=2**18 // rows,
        )
    x, y = random_states((2, 65_536), 2)
    for rule, target in [("series", 1.3), ("parallel", 1.5)]:
        ours, rival = partial(getattr(condet, rule), x, y, threads=1), numba_baselines.RULES[rule]
        compare(f"{width}, {rule}, 65,536 qubit pairs", target, ours, [partial(rival, x, y)], 1000)


if __name__ == "__main__":
    main(sys.argv[1])
