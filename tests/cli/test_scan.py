import json
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

# One link; a path through node 2; the complete graph less the link between 0 and 1; no link.
LINES = "A_\nBW\nC^\nA?\n"


@pytest.fixture
def scan(cli):
    Path("graphs.g6").write_text(LINES)
    return lambda flags: cli(f"scan graphs.g6 0 1 {flags}")


def test_the_table_marks_bounds(scan):
    text = scan("--concurrence 0.6").out
    assert "2        5      0.4963 to 0.6156  >= 0.1318  0.08864" in text
    assert "4 networks: 3 exact, and 1 with a bridge" in text
    assert "nan" not in scan("--concurrence 0.6 --lower-only").out


def test_json_and_files(scan):
    found = scan("--probability 0.2 --lower-only --json").json
    assert found["n_links"] == [1, 2, 5, 0]
    assert found["cep_probability"] == [0.2, pytest.approx(0.04), None, 0]
    assert "4 networks" in scan("--ratio 0.5 -d 4 --swap leja -o rows.csv").out
    assert pd.read_csv("rows.csv")["lambda_1"][1] == pytest.approx(0.635922, abs=1e-6)


def test_standard_input():
    command = [
        sys.executable,
        "-m",
        "condet",
        "scan",
        "-",
        "0",
        "1",
        "--schmidt",
        "0.9,0.1",
        "--json",
    ]
    found = json.loads(subprocess.check_output(command, input=LINES, text=True))
    assert found["g_concurrence"] == pytest.approx([0.6, 0.36, 0.496298, 0], abs=1e-6)


def test_errors(scan, cli):
    assert "Give --concurrence" in scan("").error
    assert "triangle.csv, line 1" in cli("scan triangle.csv 0 1 --concurrence 0.6").error
    assert "condet scan" in cli("solve graphs.g6 0 1 --concurrence 0.6").error
