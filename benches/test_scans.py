"""Scans: on two threads, on two Dask workers, and from the command line into a file."""

import os
import subprocess
import sys

import pytest
from distributed import Client, LocalCluster
from workloads import random_plan

import condet
from condet.distributions import dirichlet, haar, uniform_concurrence

UNIFORM = uniform_concurrence(0.6, 0.95)
two_cores = pytest.mark.skipif((os.cpu_count() or 1) < 2, reason="needs two cores")


@two_cores
@pytest.mark.parametrize("side", ["condet", "one thread"])
@pytest.mark.parametrize(
    ("distribution", "n"),
    [(UNIFORM, 80_000), (dirichlet(3, 1), 20_000), (haar(3), 16_000), (haar(8), 1000)],
    ids=str,
)
def test_two_threads(race, distribution, n, side):
    plan, threads = random_plan(500)[0], 2 if side == "condet" else 1
    group = f"sample, two threads, {str(distribution).replace('_concurrence', '')}"
    race(group, side, lambda: plan.sample(distribution, n, seed=1, threads=threads), 1.7, 8)


@pytest.fixture(scope="session")
def client(tmp_path_factory):
    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
            local_directory=tmp_path_factory.mktemp("dask"),
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        client.run(lambda: condet.__version__)
        yield client


@pytest.fixture(scope="session")
def scans():
    large = condet.generators.random_series_parallel(500_000, [0.9, 0.1], seed=1).plan("A", "B")
    lattice = condet.generators.lattice(4, 4, [0.9, 0.1])
    return {
        "200 draws of 500,000 links": lambda **how: large.sample(UNIFORM, 200, 1, **how),
        "draws on a 4 x 4 lattice": lambda **how: lattice.sample("A", "B", UNIFORM, 1000, 1, **how),
    }


@two_cores
@pytest.mark.parametrize("side", ["condet", "one thread"])
@pytest.mark.parametrize("name", ["200 draws of 500,000 links", "draws on a 4 x 4 lattice"])
def test_two_dask_workers(benchmark, lap, client, scans, name, side):
    # Each run sends its plan anew, so that its cost counts. The laps leave no need of a warm-up.
    how = {"executor": client} if side == "condet" else {"threads": 1}
    benchmark.group = f"Dask, {name}"
    benchmark.extra_info.update(side=side, target=1)
    benchmark.pedantic(scans[name], kwargs=how)


PEAK_MEMORY = """
import re, sys
from pathlib import Path
from condet._cli import main

assert main(sys.argv[1:]) == 0
print(re.search(r"VmHWM:\\s+(\\d+)", Path("/proc/self/status").read_text())[1])
"""


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_ten_million_rows(benchmark, tmp_path):
    (tmp_path / "chain.csv").write_text("source,target\nA,R\nR,B\n")
    arguments = ["sample", "chain.csv", "A", "B", "-n", "10000000", "--output", "rows.csv"]
    command = [sys.executable, "-c", PEAK_MEMORY, *arguments]
    printed = benchmark.pedantic(subprocess.check_output, (command,), {"cwd": tmp_path})
    size = (tmp_path / "rows.csv").stat().st_size
    (tmp_path / "rows.csv").unlink()
    benchmark.extra_info["figure"] = (
        f"condet sample, ten million rows: {size / 1e9:.1f} GB written in "
        f"{benchmark.stats.stats.min:.0f} s, with {int(printed.split()[-1]) * 1024 / 1e6:.0f} MB "
        "of memory at the peak (target: under 500)"
    )
