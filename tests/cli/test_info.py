import json
from pathlib import Path

import pytest

NODES = [{"id": 1, "name": "Elm"}, {"id": 2, "label": "Oak"}, {"id": 3}]
LINKS = [
    {"source": 1, "target": 2, "concurrence": 0.6, "length_km": 4},
    {"source": 1, "target": 2, "theta": 0.5, "fibre": {"length": 9}},
]


@pytest.fixture
def named(cli):
    Path("named.json").write_text(json.dumps({"nodes": NODES, "links": LINKS}))


def test_info_says_what_was_read(cli, named):
    assert cli("info named.json --json").json == {
        "n_nodes": 3,
        "n_links": 2,
        "n_parallel_links": 1,
        "n_self_loops": 0,
        "n_isolated_nodes": 1,
        "d": 2,
        "states_from": {"concurrence": 1, "theta": 1},
        "states_error": None,
        "lengths_from": {"length_km": 1},
        "lengths_unused": ["fibre.length"],
        "length_range_km": [4, 4],
        "other_attributes": ["fibre.length"],
        "nodes": [
            {"node": 1, "other_names": ["Elm"], "degree": 2},
            {"node": 2, "other_names": ["Oak"], "degree": 2},
            {"node": 3, "other_names": [], "degree": 0},
        ],
    }
    text = cli("info named.json --loss 0.2 --length fibre.length:km -o nodes.csv").out
    for words in ("3 nodes, 2 links", "from --loss", "4 to 9 km", "fibre.length (1 link)", "Elm"):
        assert words in text
    assert Path("nodes.csv").read_text().splitlines()[1] == '"1","Elm",2'


def test_info_needs_no_states_but_fails_as_other_commands_do(cli):
    found = cli("info bare.csv --json").json
    assert (found["d"], found["length_range_km"]) == (None, [50, 100])
    assert "--loss" in found["states_error"]
    assert "has no length" in cli("info triangle.csv --loss 0.2").error
    assert "cannot be read" in cli("info absent.csv").error


def test_a_long_list_of_nodes_is_cut(cli):
    Path("long.txt").write_text("".join(f"n{i} n{i + 1}\n" for i in range(249)))
    assert "50 more" in cli("info long.txt").out
    assert "n249" in cli("info long.txt --all").out


def test_other_names_serve_as_terminals(cli, named):
    plan = cli("solve named.json Elm Oak --json").json["plan"]
    assert (plan["source"], plan["target"]) == (1, 2)
    assert "'Oak'" in cli("solve named.json Elm Oaks").error


def test_a_default_length_never_replaces_a_stated_one(cli):
    Path("l.csv").write_text("source,target,length\nA,B,5\n")
    assert "--length length:km" in cli("solve l.csv A B --loss 0.2 --default-length 100").error
    found = cli("solve l.csv A B --json --loss 0.2 --default-length 100 --length length:km").json
    assert found["det_probability"] == pytest.approx(10**-0.1)
    assert "has no unit" in cli("solve l.csv A B --loss 0.2 --length length").error


def test_d_and_opposite_are_flags(cli):
    Path("p.csv").write_text("u,v,lambda_1,lambda_2,lambda_3\nA,R,.5,.5,0\nR,B,.5,.5,0\n")
    assert cli("solve p.csv A B -d 2 --json").json["schmidt"] == pytest.approx([0.5, 0.5])
    Path("o.txt").write_text("A B\nB A\n")
    assert cli("info o.txt --opposite one --json").json["n_links"] == 1
    assert cli("sweep o.txt A B --opposite two").err == ""
