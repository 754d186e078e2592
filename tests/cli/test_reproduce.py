import sys
from types import SimpleNamespace

import pytest

import condet
from condet import circuits, protocols

FIDELITIES = ["Series circuit, fidelity on Manila", "Parallel circuit, fidelity on Manila"]
GATES = ["Series circuit, CX gates", "Parallel circuit, CX gates"]


@pytest.fixture
def without_qiskit(monkeypatch):
    monkeypatch.setitem(sys.modules, "qiskit", None)
    monkeypatch.delitem(sys.modules, "condet.circuits")
    monkeypatch.delattr(condet, "circuits")


def having(verdict, checks):
    return [check["quantity"] for check in checks if check["verdict"] == verdict]


def unexplained(run):
    assert run.code == 1
    return having("unexplained", run._replace(code=0).json)


def test_every_figure_agrees_or_is_explained(cli):
    checks = cli("reproduce --json").json
    assert all(list(c) == ["quantity", "paper", "condet", "verdict", "note"] for c in checks)
    assert set(having("explained", checks)) == {"ZZ mean state", GATES[1], *FIDELITIES}
    assert len(having("agrees", checks)) == len(checks) - 4
    assert all((check["note"] is None) == (check["verdict"] == "agrees") for check in checks)
    assert {value for check in checks for value in check["paper"]} >= {
        *(0.868, 0.132, 0.932, 0.363, 0.609, 0.391, 0.780, 0.625, 0.966, 0.034, 0.870, 0.130),
        *(0.673, 0.695, 0.41, 0.09, 81 / 82, 0.819, 0.181, 13, 0.924, 0.782),
    }


@pytest.mark.usefixtures("without_qiskit")
def test_without_qiskit_the_circuits_are_skipped_with_a_note(cli):
    assert set(having("skipped", cli("reproduce --json").json)) == {*FIDELITIES, *GATES}
    run = cli("reproduce")
    assert (run.code, run.err) == (0, "")
    assert run.out.count("skipped [2]") == 4
    assert "[2] This part of condet needs qiskit" in run.out
    row = next(line for line in run.out.splitlines() if "Its G-concurrence" in line)
    assert row.split()[-3:] == ["0.673", "0.672984", "agrees"]


@pytest.mark.usefixtures("without_qiskit")
def test_a_wrong_rule_exits_1(cli, monkeypatch):
    series = condet.series
    monkeypatch.setattr(condet, "series", lambda a, b: series(a, b) + (1e-3, -1e-3))  # noqa: RUF005
    assert unexplained(cli("reproduce --json")) == ["S(a, b)", "S(a, b), amplitudes", "S(l, l)"]
    assert "3 unexplained differences" in cli("reproduce").out


@pytest.mark.usefixtures("without_qiskit")
def test_a_known_error_in_the_paper_excuses_only_the_right_value(cli, monkeypatch):
    monkeypatch.setattr(protocols, "zz_measurement", lambda: protocols.swap_measurement(2))
    assert "ZZ mean state" in unexplained(cli("reproduce --json"))


@pytest.mark.parametrize(("fidelity", "cx_count"), [(0.5, 12), (1.0, 16)])
def test_a_wrong_circuit_is_not_explained(cli, monkeypatch, fidelity, cx_count):
    result = SimpleNamespace(fidelity=fidelity, cx_count=cx_count)
    monkeypatch.setattr(circuits, "simulate", lambda *_, **__: result)
    assert set(unexplained(cli("reproduce --json"))) == {*FIDELITIES, *GATES}
