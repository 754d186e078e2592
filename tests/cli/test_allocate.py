from pathlib import Path

import pytest
from matplotlib import pyplot

import condet


def test_json_is_the_result(cli):
    run = cli("allocate bridge.csv --random 3 --seed 2 --goal det_probability --json")
    found = condet.read_network("bridge.csv").allocate(3, goal="det_probability", seed=2)
    assert run.json == {
        "goal": "det_probability",
        "value": found.value,
        "start": found.start,
        "bits": condet.entropy(found.network.states).tolist(),
    }
    assert "local optimum" in run.err


@pytest.mark.parametrize("name", ["new.csv", "new.gml", "new.json"])
def test_the_output_is_a_network_that_gives_the_mean(cli, name):
    Path("wanted.csv").write_text("source,target\nA,B\n")
    command = f"allocate bare.csv --budget 2 -d 3 --pairs wanted.csv -o {name} --plot map.png"
    run, network = cli(command), condet.read_network(name)
    assert "achievable, and a local optimum" in run.out
    assert f"is {network.transmit('A', 'B').g_concurrence:.6g}." in run.out
    assert (network.d, condet.entropy(network.states)) == (3, pytest.approx([1, 1]))
    assert Path("map.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--budget -1", "budget is -1"),
        ("--budget 4", "can hold only 3"),
        ("-o new.xlsx", "names no format"),
        ("-o triangle.csv", "overwrite the input"),
    ],
)
def test_refusals(cli, flags, message):
    assert message in cli(f"allocate triangle.csv {flags}").error


def test_the_maps_widths_are_the_links_shares():
    network = condet.Network([(u, v, [0.9, 0.1]) for u, v in ["AR", "RB", "RX"]])
    found = network.allocate([("A", "B"), ("A", "R")], 1.5, cost=[1, 2, 1])
    ax = condet.plot.allocation(found)
    widths, spent = ax.collections[0].get_linewidths(), condet.entropy(found.network.states)[:2]
    assert widths[0] / widths[1] == pytest.approx(spent[0] / (2 * spent[1]))
    assert "local optimum" in ax.get_title()
    pyplot.close(ax.figure)
