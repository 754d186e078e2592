"""Scans on a real Dask cluster: worker processes on this machine's loopback address."""

import os
import signal

import dask.config
import numpy as np
import pytest
from distributed import Client, LocalCluster
from numpy.testing import assert_array_equal

import condet
from condet.distributions import haar, uniform_concurrence

PATIENCE = 300
TIMEOUTS = ("connect", "tcp")


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with (
        # On a busy machine a worker may take long to start or to answer, and that is no failure.
        dask.config.set({f"distributed.comm.timeouts.{kind}": PATIENCE for kind in TIMEOUTS}),
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            processes=True,
            memory_limit=0,
            host="127.0.0.1",
            dashboard_address=None,
            # Even with no dashboard the scheduler serves a health page, by default on a fixed port.
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
            local_directory=tmp_path_factory.mktemp("dask"),
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture(scope="module")
def plan():
    return condet.Network([(i // 3, i // 3 + 1, [0.9, 0.1]) for i in range(90)]).plan(0, 30)


def assert_same_sample(result, expected):
    assert_array_equal(result.schmidt, expected.schmidt, strict=True)
    assert_array_equal(result.cep_probability, expected.cep_probability, strict=True)


def test_sample_is_the_same_as_on_one_thread(client, plan):
    expected = plan.sample(haar(4), 3000, seed=3, threads=1)
    for _ in range(2):
        assert_same_sample(
            plan.sample(haar(4), 3000, seed=3, executor=client.get_executor()), expected
        )


def test_a_worker_killed_in_mid_scan_changes_nothing(client, plan, tmp_path):
    draw, killed, calls = uniform_concurrence(0.5, 0.9), tmp_path / "killed", []
    this_process = os.getpid()

    def fatal_once(rng, shape):
        calls.append(shape)
        if os.getpid() != this_process and len(calls) == 8:
            try:
                killed.touch(exist_ok=False)
            except FileExistsError:
                return draw(rng, shape)
            signal.raise_signal(signal.SIGKILL)
        return draw(rng, shape)

    client.wait_for_workers(2, timeout=PATIENCE)
    before = set(client.run(os.getpid).values())
    result = plan.sample(fatal_once, 60_000, seed=3, executor=client.get_executor())
    assert_same_sample(result, plan.sample(draw, 60_000, seed=3))
    client.wait_for_workers(2, timeout=PATIENCE)
    assert len(before - set(client.run(os.getpid).values())) == 1


def test_a_failed_scan_raises_its_error_and_leaves_the_cluster_usable(client, plan):
    def spoiled(rng, shape):
        return np.full((*shape, 2), 0.5 if shape[0] == 1 else 0.4)

    with pytest.raises(condet.StateError, match=r"starts at draw 1: .*sums to 0\.8"):
        plan.sample(spoiled, 50_000, executor=client.get_executor())
    result = plan.sample(haar(2), 100, seed=1, executor=client.get_executor())
    assert_same_sample(result, plan.sample(haar(2), 100, seed=1))


def test_a_client_serves_as_an_executor(client, plan):
    result = plan.sample(haar(2), 5000, seed=1, executor=client)
    assert_same_sample(result, plan.sample(haar(2), 5000, seed=1))


def test_all_pairs_is_the_same_as_on_this_machine(client):
    rng = np.random.default_rng(4)
    # A path with two crossing shortcuts: the pairs that span both meet a bridge, and few others.
    u, v = np.r_[0:23, 4, 6], np.r_[1:24, 8, 10]
    network = condet.Network.from_arrays(u, v, uniform_concurrence(0.6, 0.95)(rng, len(u)))
    expected = network.all_pairs()
    assert 0 < expected["series_parallel"].sum() < 24 * 23 // 2
    table = network.all_pairs(executor=client.get_executor())
    assert list(table) == list(expected)
    for name, column in expected.items():
        assert_array_equal(table[name], column, name, strict=True)
