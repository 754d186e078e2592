"""How the rules and measures take their arguments: shapes, layouts and mistakes."""

import functools
import tracemalloc
from decimal import Decimal
from fractions import Fraction

import families
import numpy as np
import oracle
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import condet

GOOD = [0.5, 0.25, 0.25]
each_rule = pytest.mark.parametrize("rule", [condet.series, condet.parallel])

# Every place where a state goes in, and the name that an error gives to it.
ENTRANCES = {
    "series-a": ("a", lambda x, **options: condet.series(x, GOOD, **options)),
    "series-b": ("b", lambda x, **options: condet.series(GOOD, x, **options)),
    "parallel-a": ("a", lambda x, **options: condet.parallel(x, GOOD, **options)),
    "parallel-more": (r"more\[0\]", lambda x, **options: condet.parallel(GOOD, GOOD, x, **options)),
    "concentrate": ("x", functools.partial(condet.concentrate, d=2)),
    "concurrence": ("x", condet.concurrence),
    "g_concurrence": ("x", condet.g_concurrence),
    "conversion-x": ("x", condet.conversion_probability),
    "conversion-target": ("target", functools.partial(condet.conversion_probability, GOOD)),
    "majorizes-x": ("x", functools.partial(condet.majorizes, y=GOOD)),
    "majorizes-y": ("y", functools.partial(condet.majorizes, GOOD)),
}
each_entrance = pytest.mark.parametrize(("name", "call"), ENTRANCES.values(), ids=ENTRANCES)


@each_rule
@pytest.mark.parametrize("d", [2, 3, 5, 20])
@pytest.mark.parametrize(
    "shapes",
    [
        [(), ()],
        [(), (19,)],
        [(19,), (1,)],
        [(3, 1), (11,)],
        [(2, 1, 5), (1, 3, 1), (3, 5)],
        [(0,), ()],
        [(4, 1), (0,)],
    ],
    ids=str,
)
def test_leading_axes_broadcast(rule, d, shapes):
    rng = np.random.default_rng(d)
    links = [rng.dirichlet(np.ones(d), shape) for shape in shapes]
    stretched = np.broadcast_arrays(*links)
    expected = np.empty(stretched[0].shape)
    for index in np.ndindex(expected.shape[:-1]):
        expected[index] = rule(*(link[index] for link in stretched))
    assert_array_equal(rule(*links), expected, strict=True)
    assert_array_equal(rule(*stretched), expected, strict=True)


@each_rule
def test_broadcasting_copies_no_input(rule):
    x = families.draw("random", 2, 500)
    tracemalloc.start()
    try:
        result = rule(x[:, None], np.broadcast_to(x.astype(">f8"), (500, 500, 2)))
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 1.2 * result.nbytes


@pytest.mark.parametrize("rule", ["series", "parallel"])
@pytest.mark.parametrize("d", [2, 3, 4, 5])
def test_more_links_are_grouped_from_the_left(rule, d):
    for seed in range(5):
        links = families.draw("haar", d, 4, seed)
        exact = getattr(oracle, rule)(*links)
        assert oracle.relative_error(getattr(condet, rule)(*links), exact) < 1e-11


def test_many_parallel_links_need_no_kronecker_product():
    link = condet.qudit(16, probability=1e-4)
    result = condet.parallel(*[link] * 2000)
    largest = link[0] ** 2000
    assert_allclose(result, [largest] + [(1 - largest) / 15] * 15, rtol=1e-11)


def test_a_long_chain_does_not_drift():
    link = condet.qudit(3, probability=0.9)
    result = condet.series(*[link] * 3000)
    assert_allclose(result.sum(), 1, rtol=1e-15)
    assert_allclose(condet.g_concurrence(result), condet.g_concurrence(link) ** 3000, rtol=1e-10)


@pytest.mark.parametrize(
    ("length", "d"), [(2, 2), (3, 2), (9, 3), (10, 9), (256, 256), (700, 5), (4096, 2)]
)
def test_concentrate_takes_any_length(length, d):
    states = families.mixed(length, 2) if length <= 256 else families.draw("qudit", length, 4)
    for x, result in zip(states, condet.concentrate(states, d), strict=True):
        assert oracle.relative_error(result, oracle.concentrate(x, d)) < 1e-14


def misaligned(x):
    return np.frombuffer(b"\0" + x.tobytes(), offset=1).reshape(x.shape)


def field_of_records(x):
    records = np.zeros(x.shape, [("flag", "u1"), ("value", "f8")])
    records["value"] = x
    return records["value"]


LAYOUTS = {
    "lists": np.ndarray.tolist,
    "tuples": lambda x: tuple(map(tuple, x)),
    "float16": lambda x: x.astype(np.float16),
    "float32": lambda x: x.astype(np.float32),
    "long double": lambda x: x.astype(np.longdouble),
    "big-endian": lambda x: x.astype(">f8"),
    "Fortran": np.asfortranarray,
    "strided rows": lambda x: np.repeat(x, 2, axis=0)[::2],
    "strided entries": lambda x: np.repeat(x, 3, axis=1)[:, ::3],
    "reversed": lambda x: x[::-1, ::-1].copy()[::-1, ::-1],
    "misaligned": misaligned,
    "odd strides": field_of_records,
    "read-only": lambda x: np.frombuffer(x.tobytes()).reshape(x.shape),
    "nothing masked": np.ma.masked_invalid,
    "memoryview": memoryview,
    "data frame": pd.DataFrame,
    "fractions": np.vectorize(Fraction, [object]),
    "decimals": np.vectorize(Decimal, [object]),
}


@each_entrance
def test_every_layout_gives_the_same_bits(name, call):
    # Sixty-fourths are exact in every float type.
    x = np.random.default_rng(0).multinomial(64, [0.3, 0.5, 0.2], 21) / 64
    expected, original = call(x), x.copy()
    for layout, convert in LAYOUTS.items():
        assert_array_equal(call(convert(x)), expected, layout, strict=True)
    assert_array_equal(x, original)
    for dtype in (np.int8, np.uint16, np.int64, ">i4"):
        assert_array_equal(call(np.eye(3, dtype=dtype)), call(np.eye(3)), strict=True)
    assert call(np.empty((2, 0, 3))).shape[:2] == (2, 0)


@each_entrance
def test_a_sum_close_to_one_is_rescaled(name, call):
    x = np.array([0.1, 0.7, 0.2])
    for factor in (1 - 9e-7, 1 + 9e-7, 1 + 1e-13):
        assert_allclose(call(x * factor), call(x), rtol=1e-14)


@each_entrance
def test_a_round_off_negative_counts_as_zero(name, call):
    result = call([0.75, -9e-13, 0.25])
    assert_array_equal(result, call([0.75, 0, 0.25]))
    assert not np.signbit(result).any()


@each_entrance
@pytest.mark.parametrize(
    ("state", "message"),
    [
        ([0.5, np.nan, 0.5], r"\[1, 4, 1\] is nan.* finite"),
        ([np.inf, 0.5, 0.5], r"\[1, 4, 0\] is inf.* finite"),
        ([0.6, 0.5, -0.1], r"\[1, 4, 2\] is -0\.1.* not negative"),
        ([0.5, 0.5, -2e-12], r"\[1, 4, 2\] is -2e-12"),
        ([0.5, 0.5j, 0.5], r"\[1, 4, 1\] is complex"),
        ([0.5, None, 0.5], r"\[1, 4, 1\] is None"),
        ([0.5, 0.3, 0.1], r"\[1, 4\] sums to 0\.9, not 1.*condet\.normalize"),
        ([0.5, 0.5, 2e-6], r"\[1, 4\] sums to 1\.000002, not 1"),
        ([1e308, 1e308, 0], r"\[1, 4\] sums to inf"),
        ([0, 0, 0], r"\[1, 4\] sums to 0"),
        ([0.6, 0.8, 0], r"\[1, 4\] sums to 1\.4.* look like amplitudes"),
        ([0.58, 0.58, 0.58], r"\[1, 4\] .* look like amplitudes"),
        ([0.577, 0.577, 0.577], r"\[1, 4\] .* look like amplitudes"),
    ],
)
def test_a_bad_state_is_located_and_explained(name, call, state, message):
    batch = [[GOOD] * 7, [GOOD] * 4 + [state] + [GOOD] * 2]
    with pytest.raises(condet.StateError, match=f"^{name}{message}"):
        call(batch)


@pytest.mark.parametrize("bad", [np.nan, np.inf, -0.01, 0.5])
@pytest.mark.parametrize("d", [20, 33, 64, 100])
def test_parallel_checks_every_entry_of_a_long_state(d, bad):
    good = np.full((9, d), 1 / d)
    for place in range(d):
        spoilt = good.copy()
        spoilt[5, place] = bad
        for pair in [(good, spoilt), (spoilt, good)]:
            with pytest.raises(condet.StateError, match=r"\[5[],]"):
                condet.parallel(*pair)


@each_entrance
@pytest.mark.parametrize(
    ("x", "message"),
    [
        (0.9, r"has shape \(\).*condet\.qubit"),
        ([], r"has shape \(0,\)"),
        ([GOOD, [0.5, 0.5]], "is ragged"),
        (["0.5", "0.25", "0.25"], "holds text"),
        ([True, False, False], "holds booleans"),
        ({"a": 0.5, "b": 0.5}, "not a number"),
        ([10**400, 0, 0], "not a number that a float can hold"),
        (np.ma.array(GOOD, mask=[0, 1, 0]), r"\[1\] is masked"),
        (np.array(GOOD, complex), "is complex"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_no_array_of_states_is_explained(name, call, x, message):
    with pytest.raises(condet.StateError, match=f"^{name}.*{message}"):
        call(x)


@each_entrance
@pytest.mark.parametrize("threads", [1, 3])
def test_the_first_bad_row_of_a_large_batch_is_named(name, call, threads):
    x = np.tile(GOOD, (100_000, 1))
    x[[70_001, 70_002, 70_040, 99_999], 0] = 0.4
    with pytest.raises(condet.StateError, match=rf"^{name}\[70001\] sums to 0\.9"):
        call(x, threads=threads)


@each_rule
def test_a_bad_state_is_named_by_its_own_index_when_broadcast(rule):
    with pytest.raises(condet.StateError, match=r"^b\[1, 0\] sums to 0\.75"):
        rule([GOOD] * 5, [[GOOD], [[0.5, 0.25, 0]]])


@each_entrance
@pytest.mark.parametrize("threads", [0, -1, 1.5, "2", True])
def test_a_bad_thread_count_is_refused(name, call, threads):
    with pytest.raises(condet.CondetError, match=r"^threads is "):
        call(GOOD, threads=threads)


@each_entrance
def test_a_result_too_large_to_hold_is_refused(name, call):
    with pytest.raises(condet.LimitError, match="memory"):
        call(np.broadcast_to(GOOD, (10**15, 3)))


@each_rule
def test_links_that_do_not_fit_together_are_refused(rule):
    with pytest.raises(
        condet.StateError, match=r"a has 2 Schmidt numbers and b has 3.*concentrate"
    ):
        rule([0.5, 0.5], GOOD)
    with pytest.raises(condet.StateError, match=r"a is \(2, 3\), b is \(4, 3\)"):
        rule([GOOD] * 2, [GOOD] * 4)
    with pytest.raises(condet.StateError, match="2 or more Schmidt numbers"):
        rule([1.0], [1.0])
    with pytest.raises(condet.LimitError, match=r"257 .* 256"):
        rule(np.full(257, 1 / 257), np.full(257, 1 / 257))


@pytest.mark.parametrize(("d", "message"), [(4, "cannot raise"), (1, "at least 2"), (2.0, "whole")])
def test_concentrate_refuses_a_bad_length(d, message):
    with pytest.raises(condet.StateError, match=message):
        condet.concentrate(GOOD, d)
