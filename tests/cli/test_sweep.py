from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import condet


def test_a_chain_multiplies_concurrences_and_probabilities(cli):
    found = cli("sweep bare.csv A B --over concurrence --start 0.2 --stop 1 --points 5 --json").json
    c = np.array([0.2, 0.4, 0.6, 0.8, 1])
    state = np.column_stack([1 + np.sqrt(1 - c**4), 1 - np.sqrt(1 - c**4)]) / 2
    cep = (1 - np.sqrt(1 - c**2)) ** 2
    link = np.column_stack([1 + np.sqrt(1 - c**2), 1 - np.sqrt(1 - c**2)]) / 2
    for key, values in {"schmidt": state, "upper": link, "cep_interval": np.c_[cep, cep]}.items():
        np.testing.assert_allclose(found.pop(key), values)
    assert found == {
        "source": "A",
        "target": "B",
        "over": "concurrence",
        "series_parallel": True,
        "link_quality": c.tolist(),
        "g_concurrence": pytest.approx(c**2),
        "det_probability": pytest.approx(2 * state[:, 1]),
        "cep_probability": pytest.approx(cep),
        "converged": [True] * 5,
        "g_concurrence_upper": pytest.approx(c**2),
        "det_probability_upper": pytest.approx(np.minimum(c**2, 2 * link[:, 1])),
    }


def test_links_may_be_set_or_swept_by_their_ratio(cli):
    found = cli("sweep bare.csv A B --over ratio -d 3 --points 3 --json").json
    # The link (4, 2, 1)/7 has G = 6/7, and there are two in series.
    assert found["g_concurrence"] == pytest.approx([0, 36 / 49, 1])
    solved = cli("solve bare.csv A B --ratio 0.5 -d 3 --json").json
    assert solved["schmidt"] == found["schmidt"][1]
    assert "Give only one" in cli("solve bare.csv A B --ratio 0.5 --probability 0.5").error


def test_the_dimension_is_the_flags_or_the_files_or_2(cli):
    Path("q.csv").write_text("source,target,lambda_1,lambda_2,lambda_3\nA,B,0.5,0.3,0.2\n")
    # States that will be replaced need not be valid, and a column of blanks does not count.
    Path("typo.csv").write_text("u,v,Lambda 1,Lambda 2,Lambda 3,Lambda 4\nA,B,5,0.3,0,\n")
    for arguments, d in (("q.csv -d 5", 5), ("q.csv", 3), ("typo.csv", 3), ("bare.csv", 2)):
        assert np.shape(cli(f"sweep {arguments} A B --json").json["schmidt"]) == (21, d)


def test_the_upper_bound_of_an_exact_pair_is_its_cut_and_not_its_result(cli):
    found = cli("sweep triangle.csv A B --start 0.2 --points 1 --json").json
    assert found["upper"] == [pytest.approx([0.81, 0.19])]
    assert found["g_concurrence"] == [pytest.approx(0.67298396)]


def test_disconnected_terminals_get_nothing_from_perfect_links(cli):
    Path("two.csv").write_text("source,target\nA,X\nY,B\n")
    found = cli("sweep two.csv A B --points 2 --json").json
    assert found["schmidt"] == found["upper"] == [[1, 0], [1, 0]]


def test_a_bridge_is_swept_by_its_bounds(cli):
    run = cli("sweep bridge.csv A B --points 6 --output out.csv --plot out.svg")
    assert "lower bounds" in run.out
    assert "lower bound" in Path("out.svg").read_text()
    table = pd.read_csv("out.csv")
    p = table.link_probability
    assert p.tolist() == [0, 0.2, 0.4, 0.6, 0.8, 1]
    assert not table.series_parallel.any()
    assert table.cep_exact.all()
    np.testing.assert_allclose(table.cep_probability, 2 * p**2 + 2 * p**3 - 5 * p**4 + 2 * p**5)
    # Two chains of two links, under a cut of two links.
    chain = (1 + np.sqrt(1 - (p * (2 - p)) ** 2)) / 2
    np.testing.assert_allclose(table.lambda_1, np.maximum(chain**2, 0.5))
    cut = np.maximum((1 - p / 2) ** 2, 0.5)
    found = cli("sweep bridge.csv A B --points 6 --json").json
    np.testing.assert_allclose(found["upper"], np.c_[cut, 1 - cut])
    assert (
        table.g_concurrence[1]
        < table.g_concurrence_upper[1]
        < condet.g_concurrence(found["upper"][1])
    )
    bounds = condet.read_network("bridge.csv").bounds("A", "B")
    for key in ("g_concurrence_upper", "det_probability_upper"):
        assert found[key][1] == pytest.approx(getattr(bounds, key))


def test_with_output_only_a_summary_is_printed(cli):
    run = cli("sweep triangle.csv A B --points 20001 --output out.csv")
    assert "20,001 points" in run.out
    assert len(run.out) < 500
    table = pd.read_csv("out.csv")
    states = condet.qubit(probability=table.pop("link_probability").to_numpy())
    expected = condet.read_network("triangle.csv").sweep("A", "B", states)
    pd.testing.assert_frame_equal(table, pd.DataFrame(expected), rtol=1e-12)


def test_the_table_shows_the_upper_bound_and_where_det_meets_it(cli):
    text = cli("sweep triangle.csv A B --start 0.2 --points 2").out
    rows = [" ".join(line.split()) for line in text.splitlines()[4:6]]
    assert rows[0].startswith("0.2 0.672984 0.260343 0.232 0.")
    assert "optimal" not in rows[0]
    assert rows[1] == "1 1 1 1 1 (DET is optimal)"
    assert "DET is optimal on 1 point" in text


def test_stopped_searches_are_counted(cli):
    condet.write_network(condet.generators.lattice(5, 5, [0.8, 0.2]), "lattice.csv")
    command = "sweep lattice.csv A B --start 0.1 --stop 0.3 --points 3 --effort 1e-9 --lower-only"
    assert "stopped on its budget for 3 points" in cli(command).out
    assert cli(f"{command} --json").json["converged"] == [False] * 3


def test_lower_only_leaves_out_the_upper_bound_and_cep(cli):
    whole = cli("sweep bridge.csv A B --json").json
    run = cli("sweep bridge.csv A B --lower-only --json --output out.csv --plot out.svg")
    assert run.json == {k: x for k, x in whole.items() if "cep" not in k and "upper" not in k}
    assert list(pd.read_csv("out.csv"))[-2:] == ["det_probability", "converged"]
    assert "CEP" not in cli("sweep bridge.csv A B --lower-only").out


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("bare.csv A B --stop 1.5", "--stop is 1.5"),
        ("bare.csv A B --start nan", "--start is nan"),
        ("bare.csv A B --points 0", "--points is 0"),
        ("bare.csv A B --points 1000000000000000", "memory"),
        ("bare.csv A B --over concurrence -d 3", "only a qubit"),
        ("bare.csv A Z", "no node 'Z'"),
        ("nowhere.csv A B", "nowhere.csv"),
    ],
)
def test_bad_input_gets_one_message(cli, arguments, words):
    assert words in cli(f"sweep {arguments}").error
