"""Long calls among other threads, signals and forks. The time-outs only catch a hang."""

import multiprocessing
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import families
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import condet

TIMEOUT = 60


def test_other_threads_run_during_a_large_call():
    x = families.draw("random", 16, 100)
    go, ran = threading.Event(), threading.Event()
    bystander = threading.Thread(target=lambda: (go.wait(), ran.set()))
    bystander.start()
    interval = sys.getswitchinterval()
    # With no forced switches, the bystander can run only if the call gives up the GIL itself.
    sys.setswitchinterval(1000)
    try:
        go.set()
        for _ in range(200):
            condet.series(x[:, None], x, threads=1)
            if released := ran.is_set():
                break
    finally:
        sys.setswitchinterval(interval)
        bystander.join(TIMEOUT)
    assert released


def test_calls_from_many_threads_do_not_disturb_each_other():
    batches = [families.mixed(d, 8) for d in (2, 3, 4, 5, 8, 12)] * 2
    expected = [condet.series(x[:, None], x, threads=1) for x in batches]
    with ThreadPoolExecutor(4) as pool:
        results = pool.map(lambda x: condet.series(x[:, None], x), batches, timeout=TIMEOUT)
        for result, alone in zip(results, expected, strict=True):
            assert_array_equal(result, alone)


CTRL_C = """
import signal, sys, threading
import numpy as np
import condet

KERNELS = "series", "evaluate", "bounds", "rows", "scan_networks"

def press_ctrl_c_inside_the_kernel(frame, event, function):
    if event == "c_call" and function.__name__ in KERNELS:
        threading.Timer(0.2, signal.raise_signal, [signal.SIGINT]).start()

rng = np.random.default_rng(0)
x, wide = rng.dirichlet(np.full(8, 1e6), 500), rng.dirichlet(np.full(256, 1e9))
plan = condet.generators.chain(100_000, [0.5, 0.5]).plan("A", "B")
network = condet.generators.lattice(20, 20, [0.9, 0.1])
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.setprofile(press_ctrl_c_inside_the_kernel)
try:
    {call}
except KeyboardInterrupt:
    sys.setprofile(None)
    print(condet.parallel([0.9, 0.1], [0.9, 0.1]))
    print(network.bounds("A", "B", effort=1e-6).upper)
"""


# Each call is at least ten minutes' work in little memory, so only Ctrl-C ends it in time.
@pytest.mark.parametrize(
    "call",
    [
        "condet.series(*[x[:, None], x] * 20_000, threads=1)",
        "condet.series(*[x[:, None], x] * 20_000, threads=3)",
        "condet.series(*[wide] * 200_000)",
        "plan.evaluate(np.broadcast_to(x[:, None], (500, 500, 100_000, 8)))",
        "network.bounds('A', 'B', effort=1e6)",
        "network.bounds('A', 'B', effort=1e-6, samples=10**9)",
        "network.all_pairs(effort=1e6, threads=3)",
        "condet.scan_networks([network.links] * 9, 'A', 'B', [0.9, 0.1], effort=1e6)",
    ],
)
def test_ctrl_c_stops_a_long_call_and_leaves_condet_usable(call):
    script = CTRL_C.format(call=call)
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, timeout=TIMEOUT
    )
    assert (done.stdout, done.stderr) == ("[0.81 0.19]\n" * 2, "")


@pytest.mark.filterwarnings("ignore:.*use of fork:DeprecationWarning")
def test_a_forked_child_does_not_hang():
    x = families.mixed(4, 30)
    plan = condet.generators.chain(50, x[0]).plan("A", "B")
    network = condet.generators.lattice(4, 4, [0.9, 0.1])

    def compute():
        sample = plan.sample(condet.distributions.dirichlet(4, 50), 2000, seed=1, threads=2)
        pairs = network.all_pairs(threads=2)["g_concurrence"]
        swaps = condet.series(x[:, None], x, threads=2)
        return np.concatenate([swaps, sample.schmidt, pairs], axis=None)

    expected = compute()
    child = multiprocessing.get_context("fork").Process(
        target=lambda: assert_array_equal(compute(), expected)
    )
    child.start()
    child.join(TIMEOUT)
    exit_code = child.exitcode
    child.kill()
    assert exit_code == 0


@pytest.mark.parametrize(("setting", "expected"), [("1", 1), ("5", 5), ("0", None), ("many", None)])
def test_the_default_number_of_threads_follows_the_environment(monkeypatch, setting, expected):
    monkeypatch.delenv("RAYON_NUM_THREADS", raising=False)
    every_core = condet._core.default_threads()
    monkeypatch.setenv("RAYON_NUM_THREADS", setting)
    assert condet._core.default_threads() == (expected or every_core)
