"""Scans on a real Dask cluster: worker processes on this machine's loopback address."""

import asyncio
import contextlib
import filecmp
import os
import pickle
import signal
import sys
from types import SimpleNamespace

import cloudpickle
import dask.config
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster
from numpy.testing import assert_array_equal

import condet
from condet._cli import main
from condet._support import cluster as _cluster
from condet._support import executor as _executor
from condet.distributions import haar, uniform_concurrence

PATIENCE = 300
TIMEOUTS = ("connect", "tcp")


@contextlib.contextmanager
def local_client(folder, *, processes):
    with (
        # On a busy machine a worker may take long to start or to answer, and that is no failure.
        dask.config.set({f"distributed.comm.timeouts.{kind}": PATIENCE for kind in TIMEOUTS}),
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            processes=processes,
            memory_limit=0,
            protocol="tcp",
            host="127.0.0.1",
            dashboard_address=None,
            # Even with no dashboard the scheduler serves a health page, by default on a fixed port.
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
            local_directory=folder,
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with local_client(tmp_path_factory.mktemp("dask"), processes=True) as client:
        yield client


@pytest.fixture
def doomed(tmp_path_factory, monkeypatch):
    """A client whose cluster closes once a few tasks have come back."""
    with local_client(tmp_path_factory.mktemp("dask"), processes=False) as client:
        result, calls = _cluster.Cluster.result, []

        def result_until_closed(self, future):
            calls.append(None)
            if len(calls) == 4:
                client.cluster.close()
            return result(self, future)

        monkeypatch.setattr(_cluster.Cluster, "result", result_until_closed)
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


def test_many_networks_and_shared_searches_are_the_same_as_on_this_machine(client):
    networks, grid = (
        condet.generators.all_series_parallel(7),
        condet.generators.lattice(5, 5, [1, 0]),
    )
    states = condet.qudit(3, np.linspace(0.2, 0.5, len(networks)))
    for scan in [
        lambda **how: condet.scan_networks(networks, 0, 1, states[:, None], **how),
        lambda **how: condet.scan_networks(iter(networks), 2, 1, states[0], **how),
        lambda **how: grid.sweep("A", "B", states[::9], effort=0.02, **how),
    ]:
        tables = map(pd.DataFrame, (scan(executor=client), scan(threads=1)))
        pd.testing.assert_frame_equal(*tables, check_exact=True)


def test_all_pairs_is_the_same_as_on_this_machine(client):
    rng = np.random.default_rng(4)
    # A path with two crossing shortcuts: the pairs that span both meet a bridge, and few others.
    u, v = np.r_[0:23, 4, 6], np.r_[1:24, 8, 10]
    network = condet.Network.from_arrays(u, v, uniform_concurrence(0.6, 0.95)(rng, len(u)))
    expected = network.all_pairs()
    assert 0 < expected["series_parallel"].sum() < 24 * 23 // 2
    assert_same_table(network.all_pairs(executor=client.get_executor()), expected)


@pytest.mark.parametrize("size", [1, 3], ids=["series-parallel", "bridged"])
def test_sweep_and_sample_are_the_same_as_on_this_machine(client, size):
    network = condet.generators.lattice(3, size, [0.9, 0.1])
    for call, arguments in (
        (network.sweep, ("A", "B", condet.qudit(3, np.linspace(0, 1, 30)))),
        (network.sample, ("A", "B", haar(2), 30, 5)),
    ):
        assert_same_table(call(*arguments, executor=client), call(*arguments))


def assert_same_table(table, expected):
    pd.testing.assert_frame_equal(pd.DataFrame(table), pd.DataFrame(expected), check_exact=True)


@pytest.mark.parametrize("kind", ["client", "executor"])
def test_a_plan_is_sent_once(client, monkeypatch, kind):
    plan, sizes = condet.generators.chain(20_000, [0.9, 0.1]).plan("A", "B"), []
    submit = client.submit

    def weighed(function, *arguments, **options):
        sizes.append(len(cloudpickle.dumps((function, arguments))))
        return submit(function, *arguments, **options)

    monkeypatch.setattr(client, "submit", weighed)
    plan.sample(haar(2), 100, executor=client if kind == "client" else client.get_executor())
    assert len(sizes) > 4
    assert sizes[0] > 100_000 > 1000 > max(sizes[1:])


def test_an_executor_keeps_to_the_workers_that_it_names(client, plan):
    chosen, process = next(iter(client.run(os.getpid).items()))
    allowed = {process, os.getpid()}

    def only_there(rng, shape):
        assert os.getpid() in allowed
        return np.full((*shape, 2), 0.5)

    result = plan.sample(only_there, 20_000, executor=client.get_executor(workers=[chosen]))
    assert_array_equal(result.cep_probability, np.ones(20_000))


@pytest.mark.parametrize(
    ("stand_in", "fault"),
    [(None, "cannot import condet"), (SimpleNamespace(__version__="0.0"), "has condet 0.0")],
)
def test_a_worker_without_this_condet_is_named(client, plan, stand_in, fault):
    def swap(module):
        sys.modules["kept"], sys.modules["condet"] = sys.modules.get("condet"), module

    def restore():
        sys.modules["condet"] = sys.modules.pop("kept")

    client.run(lambda: __import__("condet").__name__)
    worker = next(iter(client.nthreads()))
    client.run(swap, stand_in, workers=[worker])
    try:
        with pytest.raises(condet.CondetError, match=f"worker {worker} {fault}. Install"):
            plan.sample(haar(2), 100, executor=client)
    finally:
        client.run(restore, workers=[worker])


def test_a_scheduler_without_this_condet_is_named(client, plan, monkeypatch):
    monkeypatch.setattr(condet, "__version__", "0.0")  # The scheduler runs in this process.
    with pytest.raises(condet.CondetError, match=r"scheduler has condet 0\.0\. Install"):
        plan.sample(haar(2), 100, executor=client)
    monkeypatch.delattr(condet, "__version__")
    with pytest.raises(condet.CondetError, match="scheduler cannot import condet"):
        plan.sample(haar(2), 100, executor=client)


def test_a_slow_download_is_not_cut_short(client, monkeypatch):
    gather, begun = client._gather, []

    async def slowly(futures, *arguments, **options):
        begun.append(None)
        if len(begun) == 1:
            await asyncio.sleep(0.3)
        return await gather(futures, *arguments, **options)

    monkeypatch.setattr(_cluster, "_RECOUNT_SECONDS", 0.02)
    monkeypatch.setattr(client, "_gather", slowly)
    cluster = _cluster.Cluster(client)
    assert cluster.result(cluster.submit(abs, -3)) == 3
    assert len(begun) == 1


def test_no_bytecode_of_condets_is_sent(client, plan, monkeypatch):
    """The standard pickle refuses any function that cannot be sent by its name."""
    called = set()

    def by_name_only(name):
        real = getattr(client, name)

        def send(*arguments, **options):
            called.add(name)
            pickle.dumps(arguments[0])
            return real(*arguments, **options)

        monkeypatch.setattr(client, name, send)

    for name in (calls := {"run", "run_on_scheduler", "submit"}):
        by_name_only(name)
    plan.sample(haar(2), 100, executor=client)
    assert called == calls


def test_only_a_lambda_needs_the_workers_python(client, plan, monkeypatch):
    monkeypatch.setattr(_executor, "_PYTHON", "3.99")
    for draw in (haar(2), uniform_concurrence(0.5, 0.9)):
        result = plan.sample(draw, 100, seed=1, executor=client)
        assert_same_sample(result, plan.sample(draw, 100, seed=1))
    condet.generators.lattice(3, 3, [0.9, 0.1]).all_pairs(executor=client, lower_only=True)
    with pytest.raises(condet.CondetError, match=r"from Python 3\.99, and a worker has Python 3"):
        plan.sample(lambda rng, shape: np.full((*shape, 2), 0.5), 100, executor=client)


def test_a_cluster_that_closes_leaves_the_rows_so_far_in_the_error(doomed):
    network = condet.generators.chain(30, [0.9, 0.1])
    with pytest.raises(condet.CondetError, match="cluster closed") as caught:
        network.all_pairs(executor=doomed)
    rows = caught.value.rows
    assert len(rows["source"]) >= 3
    assert_same_table(rows, pd.DataFrame(network.all_pairs()).head(len(rows["source"])))


def test_a_command_resumes_from_the_rows_of_a_cluster_that_closed(doomed, tmp_path, capsys):
    network, whole, resumed = (str(tmp_path / name) for name in ("net.csv", "a.csv", "b.csv"))
    condet.write_network(condet.generators.chain(30, [0.9, 0.1]), network)
    assert main(["pairs", network, "-o", resumed, "--scheduler", doomed.scheduler.address]) == 2
    (message,) = (line for line in capsys.readouterr().err.splitlines() if "condet:" in line)
    assert "cluster closed" in message
    assert f"the first {len(pd.read_csv(f'{resumed}.partial'))} rows" in message
    assert main(["pairs", network, "-o", resumed, "--resume"]) == 0
    assert main(["pairs", network, "-o", whole]) == 0
    assert filecmp.cmp(resumed, whole, shallow=False)
