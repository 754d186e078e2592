import numpy as np
import pytest
from circuits.branches import check_protocol, final_branches, spans_nodes

import condet
from condet.circuits import network_circuit, simulate

METHODS = ["fixed", "nielsen", "hardware"]


def network(ends, smaller=0.1):
    """Links written as in "AR RB", with these smaller Schmidt numbers."""
    ends = ends.split()
    smaller = np.broadcast_to(smaller, len(ends))
    return condet.Network([(u, v, [1 - p, p]) for (u, v), p in zip(ends, smaller, strict=True)])


def random_ends(rng, n_links):
    """A series-parallel network from A to B, with its links shuffled and turned at random."""
    links, relays = ["AB"], list("CDEFGHIJKLMNOP")
    while len(links) < n_links:
        u, v = links.pop(rng.integers(len(links)))
        relay = relays.pop()
        links += [u + relay, relay + v] if rng.random() < 0.5 else [u + v, u + v]
    return " ".join(link[:: rng.choice([1, -1])] for link in rng.permutation(links))


def check(net, method, source="A", target="B"):
    locc = network_circuit(net, source, target, method=method)
    check_protocol(locc, net.transmit(source, target).schmidt, (source, target))
    return locc


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("n_links", range(1, 7))
def test_every_branch_of_random_networks(method, n_links):
    rng = np.random.default_rng(n_links)
    for _ in range(5):
        check(network(random_ends(rng, n_links), rng.uniform(0, 0.5, n_links)), method)


@pytest.mark.parametrize("method", METHODS)
def test_every_branch_of_networks_of_edge_cases(method):
    rng = np.random.default_rng(7)
    for _ in range(12):
        smaller = rng.choice([0, 1e-12, 1 - 0.5**0.5, 0.5 - 1e-12, 0.5], 5)
        check(network(random_ends(rng, 5), smaller), method, "B", "A")


def test_a_million_branches_on_one_ancilla():
    locc = check(network("AB " * 6, np.linspace(0.02, 0.12, 6)), "fixed")
    assert len(locc.owners) == 13
    assert sum(branch.count for branch in final_branches(locc.circuit, locc.outputs)) == 16**5


@pytest.mark.parametrize("method", METHODS)
def test_a_spent_qubit_at_either_end_serves_as_the_ancilla(method):
    assert len(check(network("AR AR RB RB"), method).owners) == 9


def test_only_the_links_in_use_get_qubits():
    locc = check(network("AX RA XY RR RB PQ"), "fixed")
    assert locc.owners == ("R", "A", "R", "B")


def test_terminals_with_no_path_share_the_product_state():
    locc = check(network("AX YB"), "fixed")
    assert locc.target.tolist() == [1, 0]
    result = simulate(locc)
    assert (result.fidelity, result.concurrence, result.cx_count) == (1, 0, 0)


def test_any_hashable_names_a_node():
    net = condet.Network([((0, 0), 1, [0.9, 0.1]), (1, "x", [0.8, 0.2]), ("x", 1, [0.7, 0.3])])
    check(net, "fixed", (0, 0), "x")


@pytest.mark.parametrize("method", METHODS)
def test_aer_agrees_on_a_network_too_wide_to_enumerate(method):
    rng = np.random.default_rng(0)
    locc = network_circuit(network(random_ends(rng, 12), 0.2), "A", "B", method=method)
    result = simulate(locc, shots=4)
    assert result.fidelity > 1 - 1e-9
    assert result.concurrence == pytest.approx(condet.concurrence(locc.target), abs=1e-7)


def test_a_large_network_builds_and_is_too_wide_to_simulate():
    ends = np.repeat(np.arange(300), 2)
    locc = network_circuit(condet.Network.from_arrays(ends, ends + 1, [0.75, 0.25]), 0, 300)
    assert locc.protocol.count_ops()["cx"] == 2 * 300 + 299
    assert not spans_nodes(locc.protocol, locc.owners)
    with pytest.raises(condet.LimitError, match="at most 30"):
        simulate(locc)


def test_bad_networks():
    with pytest.raises(condet.NotSeriesParallelError):
        network_circuit(network("AC AD CD CB DB"), "A", "B")
    with pytest.raises(condet.StateError, match=r"d = 3.*condet\.protocols"):
        network_circuit(condet.Network([("A", "B", [0.5, 0.3, 0.2])]), "A", "B")
    with pytest.raises(condet.NetworkError, match="no node 'C'"):
        network_circuit(network("AB"), "A", "C")
    with pytest.raises(condet.NetworkError, match=r"not a condet\.Network"):
        network_circuit([("A", "B", [0.9, 0.1])], "A", "B")
    with pytest.raises(condet.CondetError, match="two links alone"):
        network_circuit(network("AB AB"), "A", "B", method="heralded")
