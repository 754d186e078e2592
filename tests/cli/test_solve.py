import csv
import dataclasses
import itertools
import json
import math
import re
from pathlib import Path

import numpy as np
import pytest

import condet
from condet._cli import report

# The paper's triangle of three links (0.9, 0.1).
TRIANGLE = 9 * (25 + 4 * math.sqrt(34)) / 500
# Two chains of two such links, which is all that DET can take from a bridge.
DIAMOND = ((1 + math.sqrt(1 - 0.6**4)) / 2) ** 2
# The concurrence of two such links in parallel, which make (0.81, 0.19).
TWO_LINK_CUT = 2 * math.sqrt(0.81 * 0.19)


def bridge_reliability(p):
    return 2 * p**2 + 2 * p**3 - 5 * p**4 + 2 * p**5


def test_json_has_the_papers_values_under_the_python_names(cli):
    run = cli("solve triangle.csv A B --json")
    found = run.json
    assert run.err == ""
    assert found.pop("plan") == {
        "source": "A",
        "target": "B",
        "links": [0, 1, 2],
        "topology": "series-then-parallel",
        "optimality": condet.read_network("triangle.csv").plan("A", "B").optimality,
    }
    assert found.pop("unused_attributes") == []
    assert np.exp(found.pop("log_schmidt")) == pytest.approx(found["schmidt"])
    for key in ("g_concurrence", "det_probability", "cep_probability"):
        assert math.exp(found.pop(f"log_{key}")) == pytest.approx(found[key])
    assert found.pop("layers") in ([[0, 2]], [[1, 2]])
    adaptive = condet.read_network("triangle.csv").adaptive("A", "B")
    assert found.pop("adaptive") == {
        "probability": adaptive.probability,
        "concurrence": adaptive.concurrence,
        "interval": [adaptive.probability] * 2,
        "method": "swaps",
    }
    assert found == {
        "series_parallel": True,
        "schmidt": pytest.approx([TRIANGLE, 1 - TRIANGLE]),
        "concurrence": pytest.approx(0.67298396),
        "concurrences": {"2": pytest.approx(0.67298396)},
        "g_concurrence": pytest.approx(0.67298396),
        "det_probability": pytest.approx(2 * (1 - TRIANGLE)),
        "cep_probability": pytest.approx(1 - 0.8 * 0.96),
        "g_concurrence_upper": pytest.approx(TWO_LINK_CUT),
        "det_probability_upper": pytest.approx(2 * 0.19),
    }


def test_json_steps_replay_to_the_result(cli):
    found = cli("solve triangle.csv A B --json --steps").json
    states = [[0.9, 0.1]] * 3
    for step in found["steps"]:
        assert step.keys() == {"rule", "inputs", "ends", "schmidt"}
        states.append(getattr(condet, step["rule"])(*(states[i] for i in step["inputs"])))
        assert step["schmidt"] == pytest.approx(states[-1])
    assert found["schmidt"] == pytest.approx(states[-1])


def test_report_gives_the_state_det_cep_and_optimality(cli):
    text = " ".join(cli("solve triangle.csv A B --steps").out.split())
    assert "A to B: series-then-parallel, d = 2" in text
    assert "1 series link 0 + link 1 A -- B (0.966476, 0.0335238)" in text
    assert "Concurrence C_2 0.672984" in text
    assert "DET 0.260343 1.122 times CEP CEP 0.232" in text
    # The paper's ZZ swap gives 0.362, and the upper bound is 0.38.
    assert 0.362 <= float(re.search(r"Adaptive (\S+) achievable", text)[1]) < 0.38
    assert "Optimality: For qubits" in text
    assert "lower bound" not in text.lower()
    assert "these are bounds" not in text


@pytest.mark.parametrize(("n_links", "optimal"), [(2, True), (3, False)])
def test_qudits_get_the_adaptive_figure_which_is_optimal_only_where_proved(cli, n_links, optimal):
    network = condet.generators.chain(n_links, condet.geometric(4, 0.2))
    condet.write_network(network, "qudits.csv")
    run = cli("solve qudits.csv A B --swap leja")
    assert ("no protocol has a higher chance" in " ".join(run.out.split()), run.err) == (
        optimal,
        "",
    )
    found = cli("solve qudits.csv A B --json").json
    assert found["adaptive"]["probability"] == network.adaptive("A", "B").probability
    assert found["adaptive"]["probability"] > 2 * found["det_probability"]


@pytest.mark.parametrize("state", ["--concurrence 0", "--schmidt 0.5,0.5,0"])
def test_zero_does_not_meet_zero(cli, state):
    assert "DET is optimal" not in " ".join(cli(f"solve bare.csv A B {state}").out.split())


def test_attributes_that_had_no_part_are_named(cli):
    Path("more.csv").write_text("source,target,concurrence,rate_hz,owner\nA,B,0.5,1200,Ada\n")
    for flag in ("", "--noisy"):
        assert "were not used: rate_hz." in cli(f"solve more.csv A B {flag}").out
        assert cli(f"solve more.csv A B --json {flag}").json["unused_attributes"] == ["rate_hz"]


def test_a_large_dimension_is_abridged_only_for_the_reader(cli):
    command = "solve bare.csv A B --probability 0.5 -d 20"
    assert "G-concurrence C_20" in cli(command).out
    assert "C_10" not in cli(command).out
    assert list(cli(command, "--json").json["concurrences"]) == [str(k) for k in range(2, 21)]


def test_disconnected_terminals_share_a_product_state(cli):
    Path("two.csv").write_text("source,target,concurrence\nA,X,0.5\nY,B,0.5\n")
    found = cli("solve two.csv A B --json --steps").json
    assert (found["schmidt"], found["det_probability"], found["steps"]) == ([1, 0], 0, [])
    assert "No path" in cli("solve two.csv A B --steps").out


def test_a_bridge_gives_bounds_and_no_exact_looking_key(cli):
    found = cli("solve bridge.csv A B --json").json
    lower, cut = found.pop("lower"), found.pop("cut")
    assert lower["schmidt"] == pytest.approx([DIAMOND, 1 - DIAMOND])
    assert cut in ([0, 1], [3, 4])
    assert lower["det_probability"] < found.pop("adaptive")["probability"] <= 2 * 0.19
    assert found == {
        "series_parallel": False,
        "upper": pytest.approx([0.81, 0.19]),
        "cep_probability": pytest.approx(bridge_reliability(0.2)),
        "cep_interval": pytest.approx([bridge_reliability(0.2)] * 2),
        "converged": True,
        "unused_attributes": [],
        "layers": [[0, 1], [3, 4]],
        "g_concurrence_upper": pytest.approx(TWO_LINK_CUT**2),
        "det_probability_upper": pytest.approx(2 * 0.19),
    }


def test_bounds_are_labelled(cli):
    text = " ".join(cli("solve bridge.csv A B").out.split())
    assert "these are bounds" in text
    assert f"DET {2 * (1 - DIAMOND):.6g} lower bound" in text
    assert "CEP 0.08864 whole network, exact" in text
    assert "Upper bound 0.38 for any protocol" in text
    assert "DET figure beats CEP" in text


def test_it_says_when_cep_beats_the_achievable_figure(cli):
    # Three poor routes, joined by perfect rungs. CEP can enter by any and leave by any: 9p².
    # A series-parallel part gives about 6p².
    links = "".join(f"A,{relay},0.01\n{relay},B,0.01\n" for relay in "CDE") + "C,D,1\nD,E,1\n"
    Path("crossing.csv").write_text(f"source,target,probability\n{links}")
    found = cli("solve crossing.csv A B --json").json
    assert found["cep_probability"] == pytest.approx((1 - 0.99**3) ** 2)
    assert found["cep_probability"] > found["lower"]["det_probability"]
    assert "CEP beats the achievable DET figure" in cli("solve crossing.csv A B").out


@pytest.mark.parametrize("file", ["bare.csv", "bridge.csv"])
def test_figures_too_small_for_a_float_are_printed(cli, file):
    text = " ".join(cli(f"solve {file} A B --probability 1e-200").out.split())
    # A chain of two such links gives 2p², and two of those chains 4p².
    assert f"DET {2 if file == 'bare.csv' else 4}e-400" in text
    assert "beats the achievable" not in text


def test_so_are_those_of_a_long_chain(cli):
    condet.write_network(condet.generators.chain(10_000, [0.9, 0.1]), "long.csv")
    found = cli("solve long.csv A B --json").json
    assert found["log_g_concurrence"] == pytest.approx(10_000 * math.log(0.6), rel=1e-12)
    # 0.6 and 0.2 to the power of 10,000.
    for command in ("solve long.csv A B", "sweep long.csv A B --start 0.2 --points 1"):
        text = cli(command).out
        assert "3.25465e-2219" in text
        assert "1.99506e-6990" in text


def test_it_says_when_cep_is_an_estimate(cli):
    rows = "".join(f"{u},{v}\n" for u, v in itertools.combinations(range(24), 2))
    Path("dense.csv").write_text(f"source,target\n{rows}")
    assert "a Monte Carlo estimate" in cli("solve dense.csv 0 1 --probability 0.05").out


@pytest.mark.parametrize(
    ("interval", "verdict"),
    [((0.1, 0.2), "either may be ahead"), ((0.2, 0.3), "CEP beats"), ((0, 0.1), "beats CEP")],
)
def test_an_estimate_wins_or_loses_only_by_its_whole_interval(cli, capsys, interval, verdict):
    network = condet.read_network("bridge.csv")
    bounds = dataclasses.replace(
        network.bounds("A", "B"), cep_interval=interval, cep_probability=np.mean(interval)
    )
    report.show(network, bounds, steps=False)
    assert verdict in capsys.readouterr().out.splitlines()[-1]


def test_output_is_json_or_a_row_by_its_ending(cli):
    printed = cli("solve triangle.csv A B --json --output out.json")
    assert json.loads(Path("out.json").read_text()) == printed.json
    assert cli("solve triangle.csv A B -o out.csv").code == 0
    (row,) = csv.DictReader(Path("out.csv").read_text().splitlines())
    assert (row["source"], float(row["lambda_1"])) == ("A", pytest.approx(TRIANGLE))


@pytest.mark.parametrize(("flags", "words"), [("", "used by DET"), ("--steps", "Step 3: parallel")])
def test_plot_draws_the_network_or_the_steps(cli, flags, words):
    assert cli(f"solve bridge.csv A B --json --plot out.svg {flags}").json["cut"]
    assert words in Path("out.svg").read_text()


def test_integer_names_of_a_json_file_can_be_typed(cli):
    graph = {"nodes": [{"id": 1}, {"id": 2}], "edges": [{"source": 1, "target": 2}]}
    Path("graph.json").write_text(json.dumps(graph))
    found = cli("solve graph.json 1 2 --concurrence 0.6 --json").json
    assert (found["plan"]["source"], found["schmidt"]) == (1, pytest.approx([0.9, 0.1]))


def test_an_unknown_node_gets_the_nearest_names(cli):
    Path("names.csv").write_text("source,target,concurrence\nAlice,Bob,0.5\n")
    assert "'Alice'" in cli("solve names.csv Alise Bob").error


def test_demo_fits_a_terminal_of_80_columns(cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setattr("sys.stdout.isatty", lambda: True)
    assert max(map(len, cli("demo").out.splitlines())) <= 80


def test_demo_reduces_a_qutrit_network_and_then_compares(cli):
    text = cli("demo").out
    assert text.index("step 5 + step 6") < text.index("Final state") < text.index("times CEP")
    found = cli("demo --json").json
    assert {step["rule"] for step in found["steps"]} == {"series", "parallel"}
    s, p = condet.series, condet.parallel
    first = p([0.7, 0.2, 0.1], [0.8, 0.15, 0.05])
    second = p(s([0.55, 0.3, 0.15], [0.6, 0.25, 0.15]), [0.8, 0.12, 0.08])
    expected = p(s(first, second, [0.5, 0.3, 0.2]), s([0.65, 0.25, 0.1], [0.7, 0.2, 0.1]))
    assert found["schmidt"] == pytest.approx(expected)


@pytest.fixture
def long_chain(cli, monkeypatch):
    """A chain with room for its bounds, and not for its adaptive protocol."""
    condet.write_network(condet.generators.chain(20_000, [0.55, 0.45]), "long.csv")
    monkeypatch.setattr("condet._support.limits.room", lambda: (40 << 20, "ulimit -v"))


@pytest.mark.usefixtures("long_chain")
@pytest.mark.filterwarnings("default")
@pytest.mark.parametrize("flags", ["", "--json", "-o -"])
def test_an_adaptive_protocol_that_does_not_fit_costs_only_its_own_figure(cli, flags):
    run = cli(f"solve long.csv A B {flags}")
    assert (run.code, "cep" in run.out.lower(), "adaptive" in run.out.lower()) == (0, True, False)
    assert re.match("condet: warning: no adaptive figure.*ulimit.*--no-adaptive", run.err)
    skipped = cli(f"solve long.csv A B {flags} --no-adaptive")
    assert (skipped.out, "warning" in skipped.err) == (run.out, False)
    assert "would need" in cli(f"solve long.csv A B {flags} --adaptive").error


@pytest.mark.usefixtures("long_chain")
@pytest.mark.filterwarnings("default")
@pytest.mark.parametrize("flags", ["", "-o out.csv", "-o out.json --resume"])
def test_nor_does_it_cost_a_sweep_its_table_or_its_picture(cli, flags):
    run = cli(f"sweep long.csv A B --start 0.99 --points 2 --plot out.svg {flags}")
    assert (run.code, "no adaptive curve" in run.err) == (0, True)
    assert "CEP" in Path("out.svg").read_text()


def test_an_adaptive_figure_that_is_asked_for_is_given_or_refused(cli):
    assert cli("solve bridge.csv A B --adaptive") == cli("solve bridge.csv A B")
    assert "for pure links" in cli("solve bridge.csv A B --adaptive --noisy").error
