"""`scan_networks`: each row is what the single call gives, whatever form the networks come in."""

import gzip
import itertools
import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from topologies import build, random_links, simple_links, weak_states

import condet
from condet import scan_networks
from condet._network import many
from condet.generators import all_series_parallel

LINK = [0.9, 0.1]
BRIDGE = [(0, 2), (0, 3), (2, 3), (2, 1), (3, 1)]
SMALL_GRAPHS = nx.graph_atlas_g()[3:209]


def assert_same(table, expected):
    pd.testing.assert_frame_equal(pd.DataFrame(table), pd.DataFrame(expected), check_exact=True)


def assert_row(table, row, network, pair=(0, 1), **options):
    for key, column in network.all_pairs([pair], **options).items():
        if key not in ("source", "target"):
            assert table[key][row] == column[0], (row, key)


@pytest.mark.parametrize("lower_only", [False, True])
@pytest.mark.parametrize(("d", "swap"), [(2, None), (3, None), (4, "leja"), (5, None), (5, "best")])
def test_an_array_has_the_rows_of_from_arrays(d, swap, lower_only):
    rng = np.random.default_rng(d)
    tangled = [[(0, 2), (3, 1), *random_links(rng, 6, 7)] for _ in range(60)]
    plain = [rng.permutation(links) for links in all_series_parallel(9)[::20]]
    networks, options = np.array(tangled + plain), {"lower_only": lower_only, "swap": swap}
    states = weak_states(rng, networks[..., 0].size, d).reshape(len(networks), 9, d)
    table = scan_networks(networks, 0, 1, states, **options)
    assert 5 < np.count_nonzero(~table["series_parallel"]) < 60
    assert_array_equal(table["network"], range(len(networks)))
    assert_array_equal(table["n_links"], (networks[..., 0] != networks[..., 1]).sum(axis=1))
    for row, links in enumerate(networks):
        network = condet.Network.from_arrays(*links.T, states[row])
        assert_row(table, row, network, **options)
        if lower_only and table["series_parallel"][row]:
            assert table["cep_probability"][row] == network.transmit(0, 1).cep_probability
    assert_array_equal(np.isnan(table["cep_probability"]), lower_only & ~table["series_parallel"])


@pytest.mark.parametrize("relabel", [lambda x: x - 3, lambda x: x * 10**15, np.uint8, np.int16])
def test_an_array_may_number_its_nodes_in_any_way(relabel):
    networks = np.array([BRIDGE, *all_series_parallel(5)], np.int64)
    table = scan_networks(relabel(networks), relabel(0), relabel(1), LINK, lower_only=True)
    assert_same(table, scan_networks(networks, 0, 1, LINK, lower_only=True))


def test_lists_graphs_and_lines_have_the_rows_of_their_networks_even_where_cep_is_sampled():
    rng, options = np.random.default_rng(0), {"effort": 0.01, "seed": 5, "adaptive": True}
    lists = [[(0, "x"), ("y", 1), *simple_links(rng, n, 3 * n)] for n in (7, 9, 40)]
    graphs = [nx.gnm_random_graph(n, 2 * n, seed=n) for n in (6, 12, 60)]
    lines = [
        write(graph) for graph in graphs for write in (nx.to_graph6_bytes, nx.to_sparse6_bytes)
    ]
    graphs.append(nx.MultiGraph([(5, 1), (0, 5), (5, 1), (1, 1), (0, 1)]))
    read = itertools.cycle([nx.from_graph6_bytes, nx.from_sparse6_bytes])
    singles = [build(links, [LINK] * len(links)) for links in lists]
    for graph in [*graphs, *(next(read)(line.strip()) for line in lines)]:
        singles.append(condet.Network.from_networkx(graph, LINK))
    table = scan_networks(iter(lists + graphs + lines), 0, 1, LINK, **options)
    assert not table["cep_exact"].all()
    for row, network in enumerate(singles):
        assert_row(table, row, network, **options)


@pytest.mark.parametrize("lower_only", [False, True])
def test_a_network_that_does_not_join_the_terminals_gets_zeros(lower_only):
    apart = [[(0, 2), (1, 3)], [(0, 2), (2, 3)], [(1, 2), (1, 1)], [(2, 3), (3, 4)], [(0, 0)] * 2]
    for networks in (np.array(apart), [*apart, [], nx.Graph(), "?", "@"]):
        table = scan_networks(networks, 0, 1, [0.5, 0.3, 0.2], lower_only=lower_only)
        for key in table.keys() - {"network", "n_links"}:
            assert_array_equal(
                table[key], key in ("lambda_1", "series_parallel", "cep_exact", "converged"), key
            )


@pytest.mark.parametrize("networks", [np.array([BRIDGE]), [BRIDGE], ["C~"]])
def test_a_terminal_that_no_network_has_is_pointed_out(networks):
    with pytest.warns(UserWarning, match="no network has a link at '1'"):
        assert scan_networks(networks, 0, "1", LINK)["g_concurrence"] == [0]


@pytest.mark.parametrize("shape", [(), (4,), (1, 4), (10, 1), (10, 4)])
@pytest.mark.parametrize("form", [np.array, iter])
def test_states_broadcast(shape, form):
    networks = all_series_parallel(4)
    states = condet.qubit(concurrence=np.random.default_rng(0).uniform(0.2, 0.6, shape))
    found = scan_networks(form(networks), 0, 1, states, lower_only=True)["lambda_2"]
    for row, own in enumerate(np.broadcast_to(states, (10, 4, 2))):
        assert found[row] == build(networks[row].tolist(), own).transmit(0, 1).schmidt[1]


def test_a_result_too_small_for_the_kernels_keeps_its_digits():
    chain = [(0, 2), *((i, i + 1) for i in range(2, 40)), (40, 1)]
    table = scan_networks([chain], 0, 1, condet.qubit(concurrence=1e-5), lower_only=True)
    assert table["g_concurrence"] == pytest.approx([1e-200], rel=1e-11, abs=0)


@pytest.mark.parametrize(
    ("networks", "states", "words"),
    [
        ([BRIDGE, [(0, 1), (1, 2, LINK)]], LINK, r"link 1 of networks\[1\] is \(1, 2, \["),
        ([BRIDGE, [(0, 1), ([], 2)]], LINK, r"link 1 of networks\[1\]"),
        ([["01"]], LINK, r"link 0 of networks\[0\] is '01'"),
        (BRIDGE, LINK, r"link 0 of networks\[0\] is 0"),
        ([BRIDGE, None], LINK, r"networks\[1\] is None"),
        ([nx.DiGraph(BRIDGE)], LINK, r"networks\[0\] is a directed graph"),
        (7, LINK, "networks is 7"),
        (np.array(BRIDGE), LINK, r"shape \(5, 2\)"),
        (np.array([BRIDGE], float), LINK, "type float64"),
        (np.ma.masked_equal([BRIDGE], 3), LINK, r"networks\[0, 1, 1\] is masked"),
        (["C~", "", "C~~"], LINK, "line 3: .* length does not fit"),
        (["0,1"], LINK, "line 1: .* a character"),
        (["&C]|w"], LINK, "digraph6"),
        (["~?"], LINK, "ends within"),
        ([":~~~~~~~~"], LINK, "too many nodes"),
        ("no such file.g6", LINK, "no such file.g6: cannot be read"),
        (np.array([BRIDGE] * 6), [LINK] * 6, r"network 0 has 5 links.*\(n_networks, 1, d\)"),
        ([[(0, 1)], BRIDGE], [LINK] * 2, "network 1 has 5 links"),
        ([BRIDGE] * 2, [[LINK]] * 3, "there are 2 networks"),
        (iter([BRIDGE] * 2), [[LINK]] * 3, "there are only 2 networks"),
        (itertools.repeat(BRIDGE), [[LINK]] * 3, "there are more networks"),
        ([BRIDGE] * 2, [[LINK], [[0.9, 0.2]]], r"states\[1, 0\] sums to 1.1"),
        ([BRIDGE], [[[LINK]]], "too many axes"),
    ],
)
def test_bad_input_is_named(networks, states, words):
    with pytest.raises(condet.CondetError, match=words):
        scan_networks(networks, 0, 1, states)


@pytest.mark.parametrize("pair", [(0, 0), ([0], 1)])
def test_the_terminals_are_two_names(pair):
    with pytest.raises(condet.NetworkError, match="two different nodes"):
        scan_networks([BRIDGE], *pair, LINK)


def test_the_rows_before_a_bad_network_are_not_lost():
    blocks = []
    with pytest.raises(condet.NetworkError, match=r"networks\[100\]"):
        scan_networks([BRIDGE] * 100 + [5], 0, 1, LINK, on_rows=blocks.append)
    assert sum(len(block["network"]) for block in blocks) == 100


def test_an_empty_file_is_pointed_out(tmp_path):
    (path := tmp_path / "graphs.g6").touch()
    with pytest.warns(UserWarning, match="graphs.g6 holds no network"):
        scan_networks(path, 0, 1, LINK)


def test_no_networks_give_the_columns_alone():
    columns, blocks = list(scan_networks([BRIDGE], 0, 1, LINK)), []
    assert columns[:3] == ["network", "n_links", "series_parallel"]
    scan_networks(iter([]), 0, 1, LINK, on_rows=blocks.append)
    for table in (*blocks, *(scan_networks(x, 0, 1, LINK) for x in ([], np.empty((0, 3, 2), int)))):
        assert {key: len(column) for key, column in table.items()} == dict.fromkeys(columns, 0)
    assert len(blocks) == 1


@pytest.mark.parametrize("n_nodes", [2, 4, 8, 16, 17, 62, 63, 300])
def test_lines_are_read_as_networkx_writes_them(n_nodes):
    rng = np.random.default_rng(n_nodes)
    for n_links in (0, 1, 3, 2 * n_nodes) * 5:
        multigraph = nx.empty_graph(n_nodes, nx.MultiGraph)
        multigraph.add_edges_from(random_links(rng, n_nodes, n_links))
        simple = nx.Graph(multigraph)
        simple.remove_edges_from(list(nx.selfloop_edges(simple)))
        for graph, write in ((multigraph, nx.to_sparse6_bytes), (simple, nx.to_graph6_bytes)):
            assert many.graph6.links(write(graph)).tolist() == sorted(map(sorted, graph.edges()))


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("ending", ["\n", " \r\n\r\n", "\r"])
def test_a_file_may_be_saved_in_any_usual_way(tmp_path, pack, encoding, ending):
    graphs, path = SMALL_GRAPHS[::9], tmp_path / "graphs.g6"
    lines = [nx.to_graph6_bytes(graph, header=graph is graphs[0]) for graph in graphs]
    path.write_bytes(pack(b"".join(lines).decode().replace("\n", ending).encode(encoding)))
    assert_same(scan_networks(path, 0, 1, LINK), scan_networks(graphs, 0, 1, LINK))


def test_threads_and_workers_change_no_bit():
    expected = scan_networks(SMALL_GRAPHS, 0, 1, [0.6, 0.3, 0.1], threads=1)
    assert_same(scan_networks(iter(SMALL_GRAPHS), 0, 1, [0.6, 0.3, 0.1], threads=3), expected)
    with ProcessPoolExecutor(2) as pool:
        assert_same(scan_networks(iter(SMALL_GRAPHS), 0, 1, [0.6, 0.3, 0.1], pool), expected)


def stop_at(row):
    def on_rows(rows):
        if rows["network"][-1] >= row:
            raise KeyboardInterrupt

    return on_rows


def test_an_endless_iterable_is_read_in_bounded_memory(monkeypatch):
    monkeypatch.setattr(many, "_LINKS_PER_BLOCK", 2000)
    endless, peaks = itertools.cycle(all_series_parallel(6).tolist()), []
    for n in (3000, 30_000):
        tracemalloc.start()
        with pytest.raises(KeyboardInterrupt):
            scan_networks(endless, 0, 1, LINK, lower_only=True, on_rows=stop_at(n))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.5 * peaks[0]


@pytest.mark.parametrize("form", [np.array, list, iter])
def test_resuming_gives_the_same_bytes_and_refuses_other_networks(tmp_path, monkeypatch, form):
    monkeypatch.chdir(tmp_path)
    networks = [BRIDGE, *all_series_parallel(5).tolist()] * 40

    def scan(given, output="rows.csv", **how):
        scan_networks(form(given), 0, 1, LINK, lower_only=True, threads=1, output=output, **how)

    with pytest.raises(KeyboardInterrupt):
        scan(networks, on_rows=stop_at(150))
    # Only an input that can be read twice shows a late change.
    other = networks[1:] if form is iter else [*networks[:-1], BRIDGE]
    for given in (other, networks[:120]):
        with pytest.raises(condet.CondetError, match=r"networks (differs|end before)"):
            scan(given, resume=True)
    scan(networks, resume=True, on_rows=len)
    scan(networks, "unbroken.csv")
    assert Path("rows.csv").read_bytes() == Path("unbroken.csv").read_bytes()


def test_all_series_parallel_has_each_network_once():
    counts = [1, 2, 4, 10, 24, 66, 180, 522, 1532, 4624, 14136, 43930]
    assert [len(all_series_parallel(n)) for n in range(1, 13)] == counts

    def shape(links):
        """The tree of chains and bundles, with the parts of each in no order."""
        trees = dict.fromkeys(range(len(links)), ("link", ()))
        for index, step in enumerate(build(links, [LINK] * 8).transmit(0, 1).steps(), len(links)):
            inputs = [trees.pop(value) for value in step.inputs]
            parts = [
                part for tree in inputs for part in (tree[1] if tree[0] == step.rule else [tree])
            ]
            trees[index] = step.rule, tuple(sorted(parts))
        (whole,) = trees.values()
        return whole

    assert len(set(map(shape, all_series_parallel(8).tolist()))) == 522
    with pytest.raises(condet.LimitError, match="of 40 links"):
        all_series_parallel(40)
