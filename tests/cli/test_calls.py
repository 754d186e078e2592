"""Each flag reaches the library or gets a warning, and no command does its work twice."""

import functools
from pathlib import Path

import pytest

import condet
from condet import noisy

pytestmark = pytest.mark.filterwarnings("default")

METHODS = ("bounds", "route", "adaptive", "all_pairs", "sweep", "sample", "curve", "rank_links")


@pytest.fixture
def calls(monkeypatch):
    """The name and the keyword arguments of each search or scan that is asked of a network."""
    made = []

    def counted(method):
        @functools.wraps(method)
        def call(*arguments, **named):
            made.append((method.__name__, named))
            return method(*arguments, **named)

        return call

    for kind in (condet.Network, noisy.Network):
        for name in set(METHODS) & set(dir(kind)):
            monkeypatch.setattr(kind, name, counted(getattr(kind, name)))
    return made


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        ("solve bridge.csv A B -o out.csv --plot out.svg", ["bounds", "adaptive"]),
        ("solve bridge.csv A B -d 3 -o out.csv --json", ["bounds", "adaptive"]),
        ("solve bridge.csv A B --fidelity 0.9 -o out.csv --plot out.svg", ["bounds"]),
        ("sweep bridge.csv A B --plot out.svg -o out.csv", ["sweep"]),
        ("sweep bridge.csv A B --plot out.svg", ["sweep"]),
        ("pairs bridge.csv --plot out.svg -o out.json --json", ["all_pairs"]),
    ],
)
def test_nothing_is_found_twice(cli, calls, command, expected):
    assert cli(command).code == 0
    assert [name for name, _ in calls] == expected


def test_the_json_of_a_sweep_asks_once_for_the_cut_and_searches_no_more(cli, calls):
    lattice = condet.generators.lattice(4, 4, [0.9, 0.1]).merge({"W": ["A", "R5"]})
    condet.write_network(lattice, "lattice.json")
    found = cli("sweep lattice.json W B --start 0.2 --points 1 --effort 3 --json -o out.json").json
    assert [(name, round(named["effort"], 6)) for name, named in calls] == [
        ("sweep", 3),
        ("bounds", 0),
    ]
    assert found["upper"] == [pytest.approx(lattice.bounds("W", "B").upper)]


@pytest.mark.parametrize("flags", ["", "-d 3", "--effort 1e-9 --samples 30 --seed 4"])
@pytest.mark.parametrize("pair", ["A B", "A leaf"])
def test_the_row_of_solve_is_that_of_pairs(cli, pair, flags):
    links = [*condet.generators.lattice(4, 4, [0.9, 0.1]).links, ("A", "leaf")]
    condet.write_network(condet.Network((u, v, [0.83, 0.17]) for u, v in links), "net.json")
    Path("pair.txt").write_text(pair)
    row = cli(f"solve net.json {pair} {flags} -o -").out
    assert row.count("\n") == 2
    assert row == cli(f"pairs net.json --pairs pair.txt {flags} --adaptive -o -").out


@pytest.mark.parametrize("more", ["", "--json", "-o -", "-o out.tsv", "-o out.json"])
def test_the_adaptive_curve_of_a_picture_stays_out_of_the_table(cli, more):
    def result(plot):
        run = cli(f"sweep bridge.csv A B --points 4 {more} {plot}")
        return run.code, run.out, [path.read_bytes() for path in Path().glob("out.*")]

    assert result("") == result("--plot curves.svg")
    assert "Adaptive" in Path("curves.svg").read_text()


@pytest.mark.parametrize(
    "command",
    [
        "solve triangle.csv A B",
        "rank triangle.csv A B",
        "pairs triangle.csv",
        "sweep triangle.csv A B --over fidelity --points 2",
        "curve triangle.csv --over fidelity --points 2",
        "sample triangle.csv A B --distribution werner -n 2",
    ],
)
def test_the_flags_of_noisy_links_reach_every_command(cli, calls, command):
    run = cli(f"{command} --swap bell --min-probability 0.4")
    assert (run.code, run.err) == (0, "")
    ((_, named),) = calls
    assert (named["swap"], named["min_probability"], named["distill"]) == ("bell", 0.4, True)


def test_a_least_probability_holds_in_a_table(cli):
    Path("two.csv").write_text("source,target,fidelity\nA,B,0.9\nA,B,0.9\n")
    # Distilling two Werner links succeeds with F² + 2F(1 − F)/3 + 5(1 − F)²/9.
    for least, chance in ((0.8, 0.81 + 0.06 + 0.05 / 9), (0.9, 1)):
        found = cli(f"pairs two.csv --min-probability {least} --json").json
        assert found["probability"] == [pytest.approx(chance)]


@pytest.mark.parametrize(
    ("command", "flag"),
    [
        ("tradeoff triangle.csv A B", "--seed 0"),
        ("tradeoff triangle.csv A B", "--samples 9"),
        ("rank bridge.csv A B", "--seed 1"),
        ("rank bridge.csv A B", "--samples 9"),
        ("rank bridge.csv A B --json", "--top 2"),
        ("solve bridge.csv A B --noisy", "--seed 1"),
        ("solve bridge.csv A B --noisy", "--samples 9"),
        ("solve bridge.csv A B -o -", "--steps"),
        ("pairs bridge.csv --noisy", "--seed 1"),
        ("pairs bridge.csv --lower-only --random 2 --seed 1", "--samples 9"),
        ("sweep bridge.csv A B --lower-only", "--seed 1"),
        ("sweep bridge.csv A B --points 1", "--stop 0.5"),
        ("curve bridge.csv --over fidelity --points 2 --seed 1", "--samples 9"),
        ("sample bridge.csv A B -n 3 --lower-only --seed 1", "--samples 9"),
        ("info bridge.csv --json", "--all"),
        ("circuit series --no-simulate", "--seed 1"),
        ("circuit series --no-simulate --json", "--draw"),
    ],
)
def test_a_flag_that_cannot_act_says_so_and_changes_nothing(cli, command, flag):
    without, run = cli(command), cli(f"{command} {flag}")
    assert "warning" not in without.err
    (warning,) = (line for line in run.err.splitlines() if line.startswith("condet: warning: "))
    assert flag.split()[0] in warning
    assert "has no effect" in warning
    assert (run.code, run.out) == (0, without.out)
