"""`condet curve`, chosen pairs, and scans of noisy links."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import condet
from condet import noisy


def lists(table):
    return {key: column.tolist() for key, column in table.items()}


def test_the_curve_is_that_of_the_library(cli):
    values = [0.2, 0.5, 0.8]
    command = "curve bridge.csv --over concurrence --start 0.2 --stop 0.8 --points 3 --random 4"
    states, labels = condet.qubit(concurrence=values), {"link_concurrence": values}
    expected = condet.read_network("bridge.csv").curve(states, 4, seed=2, labels=labels)
    assert cli(f"{command} --seed 2 --json").json == lists(expected)
    text = cli(f"{command} --seed 2 --plot out.svg").out
    assert "Means over 4 pairs" in text
    assert f"{expected['g_concurrence'][0]:.4g} +- {expected['g_concurrence_error'][0]:.2g}" in text
    assert "CEP (estimate)" in Path("out.svg").read_text()
    assert "Means over 6 pairs" in cli("curve bridge.csv --points 2").out


def test_pairs_may_be_random_or_listed(cli):
    network = condet.read_network("bridge.csv")
    found = cli("pairs bridge.csv --random 3 --seed 5 --json").json
    assert found == lists(network.all_pairs(3, seed=5))
    for text in ("A B\nB A\nC D\n", "source,target\nA,B\nB,A\nC,D\n"):
        Path("some.txt").write_text(text)
        run = cli("pairs bridge.csv --pairs some.txt --json")
        assert (run.json, run.err) == (
            lists(network.all_pairs([(*p,) for p in ["AB", "BA", "CD"]])),
            "",
        )


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("pairs bridge.csv --random 7", "only 6"),
        ("pairs bridge.csv --random 2 --pairs bare.csv", "Give only one"),
        ("pairs bridge.csv --pairs bare.csv", "no node 'R'"),
        ("curve bridge.csv --pairs triangle.csv -o triangle.csv", "overwrite"),
        ("curve bridge.csv --distill", "Add --over fidelity"),
        ("curve bridge.csv --concurrence 0.5", "goes with --over visibility"),
        ("curve bridge.csv --over fidelity -d 3", "only a qubit"),
        ("sample bridge.csv A B --distill", "Add --distribution werner"),
        ("sample bridge.csv A B --distribution werner --high 0.2", "--low is 0.5"),
    ],
)
def test_bad_input_gets_one_message(cli, command, words):
    assert words in cli(command).error


def test_a_sweep_resumes_its_table(cli):
    first = cli("sweep bridge.csv A B --searches 3 -o out.csv --resume")
    again = cli("sweep bridge.csv A B --searches 3 -o out.csv --resume")
    assert (again.out, "finished already" in again.err) == (first.out, True)


@pytest.fixture
def werner(cli):
    Path("werner.csv").write_text("source,target,fidelity\nA,R,0.95\nA,R,0.9\nR,B,0.97\n")
    return noisy.read_network("werner.csv")


def test_noisy_tables_are_those_of_the_library(cli, werner):
    assert cli("pairs werner.csv --distill --json").json == lists(werner.all_pairs(distill=True))
    found = cli("rank werner.csv A B --upgrade 0.99 --json").json
    expected = lists(werner.rank_links("A", "B", upgrade=noisy.werner(0.99)))
    assert found == expected | {"exact": True, "converged": True}
    v = np.array([0.5, 0.75, 1])
    found = cli("sweep werner.csv A B --over visibility --concurrence 0.8 --points 3 --json").json
    expected = werner.sweep("A", "B", noisy.depolarized([0.8, 0.2], v))
    assert found["concurrence"] == pytest.approx(expected["concurrence"])
    cli("sample werner.csv R B --distribution werner --low 0.7 --high 0.8 -n 400 -o out.csv")
    assert pd.read_csv("out.csv").fidelity.quantile([0, 0.5, 1]).tolist() == pytest.approx(
        [0.7, 0.75, 0.8], abs=0.01
    )


@pytest.mark.parametrize(
    "command",
    [
        "solve werner.csv A B",
        "solve werner.csv A B --steps --distill",
        "pairs werner.csv",
        "tradeoff werner.csv A B",
        "rank werner.csv A B",
        "sweep werner.csv A B --over fidelity --points 4",
        "curve werner.csv --over fidelity --points 4",
        "sample werner.csv A B --distribution werner -n 20",
    ],
)
def test_noisy_results_are_drawn_and_called_achievable(cli, werner, command):
    run = cli(f"{command} --plot out.svg")
    assert (run.code, run.err) == (0, "condet: wrote out.svg\n")
    assert "achiev" in run.out
    assert "chievable" in Path("out.svg").read_text()


@pytest.mark.parametrize(
    "command",
    [
        "info bridge.csv",
        "solve bridge.csv A B",
        "rank bridge.csv A B",
        "threshold bethe 3",
        "curve bare.csv",
    ],
)
def test_any_table_can_go_to_standard_output(cli, command):
    assert cli(f"{command} -o out.csv").code == 0
    assert cli(f"{command} -o -").out == Path("out.csv").read_text()


@pytest.mark.skipif(sys.platform == "win32", reason="needs /dev/stdout")
@pytest.mark.parametrize("place", ["-", "/dev/stdout"])
def test_standard_output_gets_the_table_alone_and_keeps_what_it_had(cli, place):
    Path("log.txt").write_text("earlier\n")
    with open("log.txt", "a") as log:
        command = [sys.executable, "-m", "condet", "pairs", "bridge.csv", "-o", place]
        run = subprocess.run(command, stdout=log, stderr=subprocess.PIPE, text=True, check=True)
    cli("pairs bridge.csv -o out.csv")
    assert Path("log.txt").read_text() == "earlier\n" + Path("out.csv").read_text()
    assert run.stderr.startswith("6 pairs")
