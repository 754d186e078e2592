import re
import runpy
import sys
from pathlib import Path

import pytest
from matplotlib import pyplot
from qiskit import qasm3

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture
def run(capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)

    def run(name, *arguments):
        monkeypatch.setattr(sys, "argv", [name, *arguments])
        runpy.run_path(str(EXAMPLES / name), run_name="__main__")
        return capsys.readouterr().out

    yield run
    pyplot.close("all")


def numbers_after(words, text):
    line = text.partition(words)[2].splitlines()[0]
    return [float(number) for number in re.findall(r"\d+\.\d+", line)]


def test_measured_links(run):
    def larger(concurrence):
        return (1 + (1 - concurrence**2) ** 0.5) / 2

    doubled = larger(0.82) * larger(0.74)
    expected = larger(2 * (doubled * (1 - doubled)) ** 0.5 * 0.91) * larger(0.55)
    text = run("measured_links.py")
    assert numbers_after("Final state", text)[0] == pytest.approx(expected)
    assert numbers_after("fidelity", text) == [1]
    assert qasm3.load("protocol.qasm").count_ops()["measure"] > 0


def test_zoo_gain_on_its_default_network(run):
    assert "of 171 pairs gain" in run("zoo_gain.py")
    assert Path("gain.png").read_bytes().startswith(b"\x89PNG")


def test_zoo_gain_on_a_given_file(run):
    nodes = "".join(f'node [id {i} label "N{i}" Longitude {i} Latitude 0]\n' for i in range(3))
    edges = "edge [source 0 target 1]\nedge [source 1 target 2]"
    Path("line.gml").write_text(f"graph [\n{nodes}{edges}\n]")
    text = run("zoo_gain.py", "line.gml")
    assert "for 0 of 2 links" in text
    assert "1 of 3 pairs gain" in text
    # Two poor links in series give 2p² by DET, and p² by CEP.
    assert numbers_after("True", text) == [pytest.approx(2, rel=0.01)]


def test_zoo_gain_says_what_it_assumes_of_a_node_without_coordinates(run):
    Path("gap.gml").write_text("graph [ node [id 0] node [id 1] edge [source 0 target 1] ]")
    assert "Assumed 100 km for 1 of 1 links" in run("zoo_gain.py", "gap.gml")


def test_network_curve(run):
    text = run("network_curve.py")
    for name in ("1,000 nodes", "Geant2012"):
        _, det, paths, cep = numbers_after(name, text)
        assert det > max(paths, cep) > 0
    assert Path("curve.png").read_bytes().startswith(b"\x89PNG")


def test_qutrit_disorder(run):
    text = run("qutrit_disorder.py")
    assert numbers_after("(2, 2) flower", text) == pytest.approx([0.356160, 0.618034], abs=1e-6)
    assert numbers_after("count", text) == [1_000_000] * 3
    # For a Haar qutrit pair p = 3 λ_min has the density 8 (1 − p)⁷, and so the mean 1/9.
    assert numbers_after("mean", text)[2] == pytest.approx(1 - (1 - 1 / 81) ** 2, abs=1e-4)


def test_best_networks(run):
    text = run("best_networks.py", "6")
    # Three bundles of two links. Each has λ₁ = 0.975², and concurrences multiply along the chain.
    concurrence = (2 * (0.975**2 * (1 - 0.975**2)) ** 0.5) ** 3
    det, cep = 1 - (1 - concurrence**2) ** 0.5, (1 - 0.95**2) ** 3
    assert numbers_after("Most by DET", text) == pytest.approx([det, cep], rel=1e-5)
    assert text.splitlines()[3].endswith("(x|x)-(x|x)-(x|x)")


def test_budget(run):
    text = run("budget.py")
    for d in (2, 4):
        _, even, allocated = numbers_after(f"d = {d}", text)
        assert 1 > allocated > 2 * even > 0
    assert Path("budget.png").read_bytes().startswith(b"\x89PNG")


def test_lattice_crossing(run):
    text = run("lattice_crossing.py", "7")
    det, estimate, upper_bound, cep, adaptive, exact = numbers_after("square", text)
    # The crossing is interpolated between points that lie 0.18 apart.
    assert (cep, exact) == (pytest.approx(0.5, abs=0.03), 0.5)
    assert upper_bound < estimate < min(det, cep)
    assert 0.35 < adaptive < 0.45
    assert Path("crossing.png").read_bytes().startswith(b"\x89PNG")
