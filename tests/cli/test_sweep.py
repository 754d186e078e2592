from pathlib import Path

import numpy as np
import pandas as pd
import pytest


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
    }


def test_the_dimension_is_the_flags_or_the_files_or_2(cli):
    Path("q.csv").write_text("source,target,lambda_1,lambda_2,lambda_3\nA,B,0.5,0.3,0.2\n")
    # States that will be replaced need not be valid, and a column of blanks does not count.
    Path("typo.csv").write_text("u,v,Lambda 1,Lambda 2,Lambda 3,Lambda 4\nA,B,5,0.3,0,\n")
    for arguments, d in (("q.csv -d 5", 5), ("q.csv", 3), ("typo.csv", 3), ("bare.csv", 2)):
        assert np.shape(cli(f"sweep {arguments} A B --json").json["schmidt"]) == (21, d)


def test_the_ceiling_of_an_exact_pair_is_its_cut_and_not_its_result(cli):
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
    np.testing.assert_allclose(table.g_concurrence_upper, 2 * np.sqrt(cut * (1 - cut)))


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
