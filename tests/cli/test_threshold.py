import csv
import json
import math
from pathlib import Path

import pytest

GOLDEN = (5**0.5 - 1) / 2
KEYS = ["d", "family", "det", "cep", "state", "det_nu", "cep_nu", "saturation", "notes"]


def rows(run):
    assert (run.code, run.err) == (0, "")
    return [line.split() for line in run.out.splitlines()[4:]]


def test_a_flower_has_a_row_for_each_d(cli):
    qubits, qutrits = rows(cli("threshold flower 2 2 -d 2-3"))
    expected = [2, 0.349459, GOLDEN, 1.352988, 1.635280]
    assert [float(cell) for cell in qubits] == pytest.approx(expected, abs=5e-7)
    assert [float(cell) for cell in qutrits[:3]] == pytest.approx([3, 0.356160, GOLDEN], abs=6e-7)


def test_a_bethe_lattice_shows_its_saturation_and_no_exponent(cli):
    run = cli("threshold Bethe 3 --family concurrence")
    expected = [2, 0.5**0.5, 0.75**0.5, 0.838102]
    assert [float(cell) for cell in rows(run)[0]] == pytest.approx(expected, abs=5e-7)
    assert "saturates" in run.out
    assert "ν" not in run.out


def test_a_tiny_threshold_is_not_printed_as_zero(cli):
    assert rows(cli("threshold bethe 1000000001"))[0][1:3] == ["5.000000e-10", "1.000000e-09"]


def test_json_is_one_object_for_one_d_and_a_list_for_a_range(cli):
    one = cli("threshold bethe 3 --family theta --json").json
    assert list(one) == KEYS
    assert (one["det"], one["cep"]) == pytest.approx((math.pi / 8, math.pi / 6), abs=1e-10)
    assert one["state"][0] == pytest.approx(math.cos(math.pi / 8) ** 2)
    assert (one["family"], one["det_nu"], one["notes"]) == ("theta", None, [])
    assert [list(each) for each in cli("threshold flower 2 2 -d 3-3 --json").json] == [KEYS]


def test_a_motif_comes_from_a_bare_file(cli):
    Path("motif.csv").write_text("source,target\nA,R\nA,R\nR,B\nR,B\n")
    found = cli("threshold hierarchy motif.csv A B --json").json
    assert found["cep"] == pytest.approx(1 - GOLDEN, abs=1e-10)


def test_a_motifs_nodes_may_be_numbers(cli):
    edges = [{"source": u, "target": v} for u, v in [(0, 1), (1, 3), (0, 2), (2, 3)]]
    nodes = [{"id": node} for node in range(4)]
    Path("motif.json").write_text(json.dumps({"nodes": nodes, "edges": edges}))
    assert cli("threshold hierarchy motif.json 0 3 --json").json["cep"] == pytest.approx(GOLDEN)


def test_no_transition_is_an_answer_given_once(cli):
    run = cli("threshold hierarchy triangle.csv A B -d 2-4")
    assert rows(run)[:3] == [[d, "none", "none"] for d in "234"]
    assert run.out.count("No transition") == 1


def test_output_follows_the_files_ending(cli):
    printed = cli("threshold flower 2 2 -d 2-3 --json -o found.json").json
    assert json.loads(Path("found.json").read_text()) == printed
    assert cli("threshold flower 2 2 -d 2-3 -o found.csv").code == 0
    table = list(csv.DictReader(Path("found.csv").read_text().splitlines()))
    assert list(table[0]) == ["d", "det", "cep", "det_nu", "cep_nu", "saturation"]
    assert [float(row["det"]) for row in table] == [each["det"] for each in printed]
    assert [row["saturation"] for row in table] == ["", ""]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("square 4", "not an infinite network"),
        ("flower 2", "'flower U V'"),
        ("bethe 2.5", "whole numbers"),
        pytest.param("bethe " + "9" * 5000, "not an infinite network", id="endless degree"),
        ("bethe 1", "at least 2"),
        ("flower 0 2", "u is 0"),
        ("flower 2 99999999999999", "GiB"),
        ("bethe 3 -d 1", "d is 1"),
        ("bethe 3 -d 2-300", "limit of 256"),
        ("bethe 3 -d 8-2", "not a dimension or a range"),
        ("bethe 3 -d two", "not a dimension or a range"),
        ("bethe 3 -d 3 --family theta", "qubits only"),
        ("hierarchy missing.csv A B", "missing.csv"),
        ("hierarchy triangle.csv A b", "nearest names"),
        ("hierarchy bridge.csv A B", "Remove a link of the bridge"),
        ("hierarchy triangle.csv A B -o triangle.csv", "overwrite the input"),
    ],
)
def test_bad_input_gets_one_message(cli, arguments, cause):
    assert cause in cli(f"threshold {arguments}").error
