"""What a file states is used, or else the reader says that it was not and how to use it."""

import importlib.resources
import json
import math

import networkx as nx
import pytest
from numpy.testing import assert_allclose

import condet
from condet import FileFormatError, Network, NetworkError

pytestmark = pytest.mark.filterwarnings("error")

TOPOHUB = importlib.resources.files("topohub") / "data"
LOSS = condet.fibre_loss(0.2)
STATE = [0.9, 0.1]
# The ends lie 0.09° apart on a meridian.
APART_KM = math.radians(0.09) * 6371.0088


def placed(**attributes):
    nodes = [{"id": "A", "lat": 10, "lon": 20}, {"id": "B", "lat": 10.09, "lon": 20}]
    return json.dumps({"nodes": nodes, "links": [{"source": "A", "target": "B", **attributes}]})


def km(net):
    """The lengths that the links' states stand for under `LOSS`."""
    return [-50 * math.log10(2 * small) for small in net.states[:, 1]]


DEGREES = ["theta (°)", "θ [°]", "Theta/°", "theta°", "theta (º)", "theta (˚)", "theta in degrees"]


@pytest.mark.parametrize(
    ("name", "value", "small"),
    [
        *[(name, 0.8, math.sin(math.radians(0.8)) ** 2) for name in DEGREES],
        ("theta (mrad)", 0.8, math.sin(8e-4) ** 2),
        ("theta/π", 0.25, 0.5),
        ("theta", "0.8°", math.sin(math.radians(0.8)) ** 2),
        ("probability (%)", 0.8, 0.004),
        ("% probability", 0.8, 0.004),
        ("probability_pct", 0.8, 0.004),
        ("probability (‰)", 0.8, 0.0004),
        ("concurrence [%]", 60, 0.1),
    ],
)
def test_a_unit_in_a_name_counts_in_every_format(read, name, value, small):
    networks = [
        read(f"source,target,{name}\nA,B,{value}\n"),
        read(placed(**{name: value})),
        condet.read_network({"source": ["A"], "target": ["B"], name: [value]}),
        Network.from_networkx(nx.Graph([("A", "B", {name: value})])),
    ]
    assert_allclose([net.states[0, 1] for net in networks], small, rtol=1e-12)


@pytest.mark.parametrize(
    "content",
    [
        "source,target,theta\n,,deg\nA,B,30\n",
        "source,target,theta\n-,-,[°]\nA,B,30\n",
        "source,target,theta\n#,,degrees\nA,B,30\n",
        "source target theta\ndeg\nA B 30\n",
        "source,target,theta,unit\nA,B,30,deg\n",
        "source,target,theta,theta_unit\nA,B,30,°\n",
        placed(state={"theta_deg": 30}),
    ],
)
def test_a_unit_may_stand_apart_from_the_name(read, content):
    assert_allclose(read(content).states, [[0.75, 0.25]])


def test_a_weight_keeps_its_unit(read):
    assert_allclose(read("u,v,weight (°)\nA,B,30\n", weight="theta").states, [[0.75, 0.25]])
    assert_allclose(read(placed(**{"weight %": 50}), weight="probability").states, [[0.75, 0.25]])
    assert_allclose(km(read("u,v,weight\n,,m\nA,B,500\n", state=LOSS, weight="length_km")), 0.5)


def test_a_state_function_gets_theta_in_radians(read):
    net = read("u,v,theta (°)\nA,B,30\n", state=lambda link: condet.qubit(theta=link["theta"]))
    assert_allclose(net.states, [[0.75, 0.25]])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("u,v,concurrence (°)\nA,B,0.5\n", "does not suit"),
        ("u,v,theta (′)\nA,B,0.5\n", "unknown"),
        ("u,v,√concurrence\nA,B,0.5\n", "unknown"),
        ("u,v,theta,length_km\n,,rad,m\nA,B,0.5,3\n", "line 2: .*'m' contradicts"),
        ("u,v,theta\n,,grad\nA,B,0.5\n", r"no state.*'theta \(grad\)'"),
        ("u,v,theta\nA,B,0.5 km\n", "not a number"),
    ],
)
def test_a_unit_that_cannot_be_used_is_refused(read, content, message):
    with pytest.raises(FileFormatError, match=message):
        read(content)


@pytest.mark.parametrize(
    "attributes",
    [
        {"fiber_length_km": 25},
        {"FibreLength (m)": 25000},
        {"span_km": 25},
        {"fibre_m": 25000},
        {"length_miles": 25 / 1.609344},
        {"length": "25 km"},
        {"length_km": "25000 m"},
        {"length": {"value": 25, "unit": "km"}},
        {"params": {"length": 25000, "length_units": "m"}},
        {"properties": {"length_km": 25}},
    ],
    ids=str,
)
def test_a_length_with_a_unit_beats_coordinates(read, attributes):
    assert_allclose(km(read(placed(**attributes), state=LOSS)), 25)


@pytest.mark.parametrize(
    ("attributes", "name"),
    [
        ({"qchannel": {"distance": 25000}}, "qchannel.distance"),
        ({"fiberLength": 25000}, "fiberLength"),
        ({"len": 25000}, "len"),
        ({"measured_length_m": 25000}, "measured_length_m"),
        ({"spans": [{"length": 25000}]}, "spans.0.length"),
    ],
)
def test_a_length_that_is_passed_over_is_named(read, attributes, name):
    content = placed(**attributes)
    for state in (LOSS, lambda link: LOSS(link)):
        with pytest.warns(UserWarning, match=f"'{name}' = 25000.*--length {name}:"):
            assert_allclose(km(read(content, state=state)), APART_KM)
    with pytest.raises(FileFormatError, match=f"no length.*--length {name}:"):
        read(content.replace("lat", "x").replace("lon", "y"), state=LOSS)
    assert_allclose(km(read(content, state=LOSS, length=(name, "m"))), 25)
    # Nor may the guess be saved, to be trusted the next time.
    assert "length_km" not in read(content, state=STATE)._link_data[0]


def test_an_assumed_length_does_not_replace_a_stated_one_in_silence(read):
    def assumed(link):
        return LOSS({"length_km": link.get("length_km", 100)})

    with pytest.warns(UserWarning, match="'length' = 5, which is not used"):
        read("u,v,length\nA,B,5\n", state=assumed)


def test_other_lengths_are_no_rivals(read):
    content = placed(wavelength=1550, loss_db_per_km=0.2, queue_length=3, district=4)
    assert_allclose(km(read(content, state=LOSS)), APART_KM)
    assert_allclose(km(read(placed(length_km=25, max_length_km=80), state=LOSS)), 25)


@pytest.mark.parametrize(
    ("length", "message"),
    [
        ("reach", "is not an attribute's name and its unit"),
        (("reach", "deg"), "is not an attribute's name and its unit"),
        (("range", "km"), "none of the links' attributes.*'reach'"),
        (("length_m", "km"), "states a unit that is not km"),
    ],
)
def test_a_misused_length_is_refused(read, length, message):
    with pytest.raises(condet.CondetError, match=message):
        read(placed(reach=3, length_m=4), state=LOSS, length=length)


def test_a_named_length_overrides_the_rest(read):
    content = placed(Reach=3, length_km=4, length_m=9)
    assert_allclose(km(read(content, state=LOSS, length=("reach", "mi"))), 3 * 1.609344)


def test_dist_has_a_unit_only_where_topohub_gives_it_one():
    with pytest.raises(FileFormatError, match="'dist' has no unit"):
        condet.read_network(TOPOHUB / "sndlib/newyork.json", LOSS)
    plane = TOPOHUB / "gabriel/10/0.json"
    stated = [edge["dist"] for edge in json.loads(plane.read_bytes())["edges"]]
    assert_allclose(km(condet.read_network(plane, LOSS)), stated)
    graph = nx.Graph([("A", "B", {"dist": 5})])
    nx.set_node_attributes(graph, {"A": (0, 0), "B": (3, 4)}, "pos")
    with pytest.raises(NetworkError, match="'dist' has no unit"):
        Network.from_networkx(graph, LOSS)


NOISE = [
    {"fidelity": 0.95},
    {"Fidelity (%)": 95},
    {"raw_fidelity": "95%"},
    {"F": 0.95},
    {"visibility": 0.9},
    {"qchannel": {"fidelity": 0.95}},
]


@pytest.mark.parametrize("noise", NOISE, ids=str)
def test_noise_is_never_ignored_in_silence(read, noise):
    for state in (None, STATE, LOSS):
        with pytest.warns(UserWarning, match=r"ignored.*taken as pure.*condet\.noisy.*--noisy"):
            read(placed(concurrence=0.9, **noise), state=state)
    with pytest.raises(FileFormatError, match=r"condet\.noisy\.read_network") as caught:
        read(placed(**noise))
    assert "concurrence" not in str(caught.value)


def test_no_noise_no_warning(read):
    read(placed(concurrence=0.9, fidelity=1, visibility="public", fid=7))
    read(placed(fidelity=0.95), state=lambda link: [link["fidelity"], 0.05])


MIXED = "u,v,lambda_1,lambda_2,lambda_3,concurrence\nA,R,0.5,0.5,,\nR,B,0.6,0.2,0.2,\nB,C,,,,0.6\n"


def test_d_fits_links_of_different_lengths(read):
    with pytest.raises(FileFormatError, match=r"line 2: .*d= \(-d"):
        read(MIXED)
    assert_allclose(read(MIXED, d=2).states, [[0.5, 0.5], [0.6, 0.4], STATE])
    padded = [[0.5, 0.5, 0, 0], [0.6, 0.2, 0.2, 0], [0.9, 0.1, 0, 0]]
    assert_allclose(read(MIXED, d=4).states, padded)
    net = read(MIXED, d=2, state=lambda link: [0.6, 0.2, 0.2] if "concurrence" in link else STATE)
    assert_allclose(net.states, [STATE, STATE, [0.6, 0.4]])
    with pytest.raises(FileFormatError, match="Fill in"):
        read(MIXED + "C,D,0.5,,0.5,\n", d=2)


@pytest.mark.parametrize("write", [None, nx.write_gml, nx.write_graphml])
def test_what_the_whole_graph_states_holds_for_its_links(tmp_path, write):
    def load(state=None, **facts):
        graph = nx.Graph(**facts)
        graph.add_edge("A", "B", theta=0.7, length=2500)
        graph.add_edge("B", "C", theta=0.7, length=4, theta_units="rad", length_units="km")
        if write is None:
            return Network.from_networkx(graph, state)
        write(graph, tmp_path / "net")
        return condet.read_network(tmp_path / "net", state)

    small = [math.sin(math.radians(0.7)) ** 2, math.sin(0.7) ** 2]
    assert_allclose(load(theta_unit="deg").states[:, 1], small)
    assert_allclose(load(units="degrees").states[:, 1], small[1])
    assert_allclose(km(load(LOSS, length_unit="m")), [2.5, 4])
    with pytest.warns(UserWarning, match="'fidelity' = 0.9, which is ignored"):
        load(fidelity=0.9)
