from pathlib import Path

import pytest

import condet


def test_json_is_the_table(cli):
    found, table = (
        cli("rank bridge.csv A B --json").json,
        condet.read_network("bridge.csv").rank_links("A", "B"),
    )
    assert found == {key: column.tolist() for key, column in table.items()} | {
        "exact": False,
        "converged": True,
    }


def test_only_figures_across_a_bridge_are_called_achievable(cli):
    assert "achievable" in cli("rank bridge.csv A B").out
    assert "achievable" not in cli("rank triangle.csv A B").out


def test_candidates_and_an_upgrade(cli):
    Path("new.csv").write_text("source,target,concurrence\nA,B,1\n")
    command = "rank triangle.csv A B --candidates new.csv --upgrade 0.8,0.2"
    found = cli(f"{command} --json").json
    assert (found["link"][:2], found["g_concurrence_upgraded"][0]) == ([3, 2], 1)
    assert found["g_concurrence_upgraded"][1] == pytest.approx(
        condet.concurrence(condet.parallel([0.8, 0.2], condet.series([0.9, 0.1], [0.9, 0.1])))
    )
    assert "3 (new)" in cli(f"{command} --top 1").out


def test_files(cli):
    run = cli("rank bridge.csv A B --output gains.csv --plot gains.png --top 2")
    assert "Not shown: 3 links" in run.out
    assert len(Path("gains.csv").read_text().splitlines()) == 6
    assert Path("gains.png").read_bytes().startswith(b"\x89PNG")


def test_the_candidates_file_is_never_overwritten(cli):
    assert "overwrite" in cli("rank bridge.csv A B --candidates triangle.csv -o triangle.csv").error


@pytest.mark.parametrize("flag", ["--effort", "--seed", "--samples", "--top"])
def test_a_bad_number_is_refused_under_its_flag(cli, flag):
    assert f"{flag} is -1" in cli(f"rank bridge.csv A B {flag} -1").error
