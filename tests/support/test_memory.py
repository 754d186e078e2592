"""A job that cannot fit in what the process may have is refused, and ends nothing."""

import gzip
import subprocess
import sys

import numpy as np
import pytest

import condet
from condet._network.scan import Scan
from condet._support import limits, memory

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limits")

CAPPED = """
import resource, sys
import numpy as np
import condet
from condet import generators, noisy
from condet._cli import main

S = [0.9, 0.1]
N = 10**8
view = np.broadcast_to
plan = generators.chain(2, S).plan("A", "B")
line = condet.Network.from_arrays(np.arange(10**6), np.arange(10**6) + 1, S)
steps = line.transmit(0, 10**6)
ring = condet.Network.from_arrays(np.arange(10**6), np.roll(np.arange(10**6), 1), S)
ladder = condet.Network([(i, i + step, S) for i in range(10**5) for step in (1, 2)])
ladder.route(0, 3)
mixed = noisy.Network._build(line._names, line._ends, view(noisy.werner(0.9), (10**6, 4, 4)))

kind = getattr(resource, sys.argv[1])
used = int(open("/proc/self/statm").read().split()[0 if kind == resource.RLIMIT_AS else 5])
resource.setrlimit(kind, (used * resource.getpagesize() + 100 * 2**20, resource.RLIM_INFINITY))
for job in sys.argv[2:]:
    try:
        print(eval(job))
    except condet.LimitError as error:
        print("refused:", error)
"""
TOO_LARGE = [
    "generators.flower(2, 2, 13, S).transmit('A', 'B')",
    "generators.lattice(1000, 1000, S)",
    "ring.transmit(0, 5)",
    "ring.bounds(0, 5)",
    "ladder.route(0, 10**5)",
    "ladder.rank_links(0, 10**5)",
    "line.merge({'A': [0, 1]})",
    "line.sweep(0, 10**6, [S, S])",
    "line.sample(0, 10**6, condet.distributions.haar(16), 2)",
    "condet.Network((i, i + 1, S) for i in range(N))",
    "mixed.links",
    "mixed.route(0, 10**6)",
    "noisy.Network([('A', 'B', noisy.werner(0.9))] * 10**6)",
    "steps.steps()",
    "line.links",
    "line.to_networkx()",
    "line.all_pairs()",
    "condet.write_network(line, 'line.csv')",
    "condet.read_network('zeros.gz')",
    "condet.read_network('rows.gz', S)",
    "condet.read_network({'u': view(0, N), 'v': view(1, N)}, S)",
    "condet.series(view(S, (N, 2)), S)",
    "condet.parallel([view(S, (N, 2))] * 2, S)",
    "condet.concurrence(view(S, (N, 2)))",
    "condet.concurrence(view(np.array(S, object), (N, 2)))",
    "condet.qubit(theta=view(0.5, N // 20))",
    "condet.qudit(3, view(0.5, N))",
    "condet.normalize(view(S, (N // 20, 2)))",
    "condet.schmidt(view(1e-4, N))",
    "condet.Network.from_arrays(view(0, N), view(1, N), S)",
    "condet.Network.from_arrays(range(N), range(N), S)",
    "condet.Network([('A', 'B', view(1 / N, N))], d=2)",
    "plan.evaluate(view(S, (N, 2, 2)))",
    "plan.sweep(view(S, (N, 2)))",
    "plan.sample(condet.distributions.haar(2), N)",
]


@pytest.mark.parametrize("limit", ["RLIMIT_AS", "RLIMIT_DATA"])
def test_a_capped_process_refuses_what_cannot_fit(tmp_path, limit):
    # Members of a gzip file follow one another, so a gibibyte need not be packed.
    (tmp_path / "zeros.gz").write_bytes(gzip.compress(b"0" * 2**20) * 1024)
    (tmp_path / "rows.gz").write_bytes(gzip.compress(b"A,B\n" * 2**20))
    fitting = ["main(['info', 'zeros.gz'])", "generators.chain(9, S).plan('A', 'B').topology"]
    run = subprocess.run(
        [sys.executable, "-c", CAPPED, limit, *TOO_LARGE, *fitting],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        check=False,
    )
    assert run.returncode == 0, run.stderr
    *refusals, code, topology = run.stdout.splitlines()
    answers = dict(zip(TOO_LARGE, refusals, strict=True))
    assert {job: text for job, text in answers.items() if not text.startswith("refused")} == {}
    assert "ulimit" in refusals[0]
    assert (code, topology) == ("2", "series")


@pytest.mark.parametrize(
    ("own", "files"),
    [
        (
            "0::/jobs/one",
            {
                "jobs/one/memory.max": "max",
                "jobs/memory.max": 300 << 20,
                "jobs/memory.current": 250 << 20,
                "jobs/memory.stat": f"anon 1\nactive_file {20 << 20}\ninactive_file {30 << 20}",
            },
        ),
        (
            "5:cpu:/\n4:memory:/docker/unseen",
            {
                "memory/memory.limit_in_bytes": 300 << 20,
                "memory/memory.usage_in_bytes": 250 << 20,
                "memory/memory.stat": f"total_inactive_file {50 << 20}",
            },
        ),
    ],
    ids=["v2", "v1"],
)
def test_a_control_groups_limit_is_respected(tmp_path, monkeypatch, own, files):
    for name, text in {"own": own, **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    monkeypatch.setattr(memory, "_OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(memory, "_GROUPS", tmp_path)
    monkeypatch.setattr(memory, "_limited_groups", memory._limited_groups.__wrapped__)
    with pytest.raises(condet.LimitError, match="job or container leaves 100 MiB"):
        condet.generators.chain(10**6, [0.9, 0.1])


@pytest.mark.parametrize(("mebibytes", "threads"), [(150, 1), (400, 2), (4000, 4)])
def test_a_scan_uses_no_more_threads_than_have_room(monkeypatch, mebibytes, threads):
    monkeypatch.setattr(limits, "room", lambda: (mebibytes << 20, "a limit"))
    shares = []

    def work(rows, share):
        shares.append(share.threads)
        return {"row": np.array(rows, int)}

    scan = Scan(noun="rows", n=9, work=work, thread_bytes=100 << 20)
    assert scan.gather(None, 4)["row"].tolist() == list(range(9))
    assert max(shares) == threads
