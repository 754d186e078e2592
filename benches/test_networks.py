"""Whole networks: one plan over a batch, and one large network from arrays."""

import pickle
import subprocess
import sys
from pathlib import Path

import baselines
import numpy as np
import pytest
from workloads import random_arrays, random_plan, random_states, solve_arrays

EVALUATE_TARGETS = {2: 5, 3: 50, 4: 12, 8: 4}
ROWS = {2: 16_384, 3: 2048, 4: 2048, 8: 1024}
WAYS = {"in place": (False, 1), "transposed": (True, 1), "transposed in halves": (True, 2)}


@pytest.mark.parametrize("side", ["condet", *WAYS])
@pytest.mark.parametrize("d", EVALUATE_TARGETS)
def test_evaluate(race, d, side):
    plan, steps = random_plan(500)
    states = random_states((ROWS[d], 500), d)

    def run():
        if side == "condet":
            return plan.evaluate(states, threads=1).schmidt
        return baselines.evaluate(steps, states, *WAYS[side])

    rounds = 10 if side == "condet" or d == 2 else 1
    result = race(f"evaluate, d = {d}, 500 links", side, run, EVALUATE_TARGETS[d], rounds)
    np.testing.assert_allclose(result, plan.evaluate(states).schmidt, atol=1e-10)


@pytest.mark.parametrize("side", ["condet", "states.sum()"])
def test_qubits_against_reading(race, side):
    plan, _ = random_plan(500)
    states = random_states((ROWS[2], 500), 2)
    run = (lambda: plan.evaluate(states, threads=1)) if side == "condet" else states.sum
    race("evaluate, d = 2, against reading its input", side, run, 1 / 4, 10)


@pytest.mark.parametrize("side", ["condet", "dicts"])
def test_from_arrays(race, side):
    arrays = random_arrays(500_000)
    solve = solve_arrays if side == "condet" else baselines.reduce_with_dicts
    result = race("arrays to result, 500,000 links", side, lambda: solve(*arrays), 8, 2)
    small = result.schmidt[1] if side == "condet" else result
    assert small == pytest.approx(solve_arrays(*arrays).schmidt[1], rel=1e-6)


@pytest.mark.parametrize(("side", "n_links"), [("condet", 500_000), ("50,000 links", 50_000)])
def test_scaling(race, side, n_links):
    arrays = random_arrays(n_links)
    race("arrays to result, ten times the links", side, lambda: solve_arrays(*arrays), 1 / 20, 10)


PEAK_MEMORY = """
import pickle, re, sys
from pathlib import Path
from workloads import solve_arrays

def kilobytes(field):
    return int(re.search(field + r":\\s+(\\d+)", Path("/proc/self/status").read_text())[1])

arrays = pickle.load(sys.stdin.buffer)
Path("/proc/self/clear_refs").write_text("5")  # Resets the peak.
before = kilobytes("VmRSS")
solve_arrays(*arrays)
print(1024 * (kilobytes("VmHWM") - before))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_memory(benchmark):
    options = {"input": pickle.dumps(random_arrays(500_000)), "cwd": Path(__file__).parent}
    command = [sys.executable, "-c", PEAK_MEMORY]
    peak = int(benchmark.pedantic(subprocess.check_output, (command,), options))
    figure = f"arrays to result: {peak / 500_000:.0f} bytes a link at the peak (target: under 300)"
    benchmark.extra_info["figure"] = figure
