"""The scans `all_pairs`, `sweep`, `sample` and `curve`, for any kind of link."""

from __future__ import annotations

import dataclasses
import functools
import os
from collections.abc import Callable, Hashable, Mapping
from typing import TYPE_CHECKING, Any, Concatenate, ParamSpec, Protocol, overload

import numpy as np
from numpy.typing import ArrayLike

from condet import _core
from condet._files.tables import Digest, Identity
from condet._network.base import BaseNetwork, Model
from condet._network.curve import Means
from condet._network.graph import NodePair, Terminals
from condet._network.model import Links, States
from condet._network.nodes import name_column
from condet._network.options import AnySwap, Options
from condet._network.pair_rows import NUMBERS_PER_TASK, PairRows, evenly_spaced
from condet._network.pairs import PairsWork, Wanted, after_choosing, choose
from condet._network.sharing import SharedSearches
from condet._runner.draws import Draws
from condet._runner.driver import Scan, Table, TaskLimits, sliced
from condet._runner.saving import Runner
from condet._support.errors import CondetError, NetworkError
from condet._support.limits import require_memory
from condet._support.names import in_order

if TYPE_CHECKING:
    from condet._support.executor import AnyExecutor
    from condet.distributions import Distribution

Labels = Mapping[str, ArrayLike] | None

# The most for a worker's task: pairs times the network's links, or on a large network, pairs.
_LINKS_PER_TASK = 1 << 15
_PAIRS_PER_TASK = 64
# A scan that `searches` would shorten is worth a word from this many seconds on.
_WORTH_FEWER_SEARCHES = 120.0
# In a curve, a pair's row and the copies that its mean takes.
_BYTES_PER_PAIR = 200
_LATER_OPTIONS = Options._fields[Options._fields.index("swap") :]


_Arguments = ParamSpec("_Arguments")


class ScanCall(Protocol[_Arguments]):
    """What a type checker sees of a scan: it gives a table, unless the rows may go elsewhere."""

    @overload
    def __call__(self, *args: Any, output: object, **kwargs: Any) -> Table | None: ...
    @overload
    def __call__(self, *args: Any, on_rows: object, **kwargs: Any) -> Table | None: ...
    @overload
    def __call__(self, *args: _Arguments.args, **kwargs: _Arguments.kwargs) -> Table: ...


def _scan(method: Callable[Concatenate[Any, _Arguments], Table | None]) -> ScanCall[_Arguments]:
    return method  # type: ignore[return-value]


class NetworkScans(BaseNetwork[Model]):
    """The scans of every network. Each asks one question many times, and gives a table."""

    @_scan
    def all_pairs(
        self,
        pairs: Wanted = None,
        executor: AnyExecutor | None = None,
        *,
        seed: int = 0,
        samples: int | None = None,
        effort: float = 1.0,
        threads: int | None = None,
        lower_only: bool = False,
        adaptive: bool = False,
        distill: bool = False,
        output: str | os.PathLike[str] | None = None,
        resume: bool = False,
        on_rows: Callable[[Table], object] | None = None,
        swap: AnySwap | None = None,
        min_probability: float = 0,
        estimate_cep: bool = False,
    ) -> Table | None:
        """The `bounds` of many pairs of nodes, as columns ready for `pandas.DataFrame`.

        Each row is what `bounds` gives for its pair, whatever the threads or workers.

        Args:
            pairs: Each (source, target), or how many distinct pairs to draw at random. By default
                every two nodes, the earlier as the source.
            executor: Any `concurrent.futures.Executor`, or a `distributed.Client`.
            seed: As for `bounds`. It also fixes random pairs.
            samples: As for `bounds`.
            effort: As for `bounds`.
            threads: By default every core, or one for each task of an executor.
            lower_only: Leave out the columns of the upper bounds and of CEP, and their cost.
            adaptive: For pure links, add the chance of a maximal pair that `adaptive` gives.
            distill: For noisy links, as for their `route`.
            output: A .csv, .tsv or .json file, in which the rows are saved as they come.
            resume: Go on with an `output` that was interrupted.
            on_rows: A function to call with each block of rows in turn, as a table. On resuming,
                it gets the saved rows first.
            swap: As for `route`, whose default it has: "fourier", or on noisy links "best".
            min_probability: For noisy links, as for their `route`.
            estimate_cep: As for `bounds`.

        Returns:
            The table, whose columns the manual lists under "Scans". With `output` or `on_rows`
            no rows are kept, and the result is None.

        >>> import condet
        >>> table = condet.Network([(u, v, [0.9, 0.1]) for u, v in ["AR", "RB"]]).all_pairs()
        >>> table["source"] + table["target"], table["g_concurrence"]
        (array(['AR', 'AB', 'RB'], dtype=object), array([0.6 , 0.36, 0.6 ]))
        """
        links = self._links
        options, runner = Options.of(locals(), links.swaps), Runner.of(locals())
        graph, names = links.graph, name_column(links.graph.names)
        links.check_options(after_choosing(pairs, options))
        links.warn()
        chosen = choose(graph, pairs, options.seed)
        scan = Scan(
            noun="pairs",
            n=chosen.n,
            work=PairsWork(links, options),
            task=chosen.at,
            labels=lambda rows: dict(
                zip(("source", "target"), names[chosen.at(rows).T], strict=True)
            ),
            most_on_worker=max(_LINKS_PER_TASK // max(1, len(graph.ends)), _PAIRS_PER_TASK),
            thread_bytes=graph.n_bytes(options.job, links.d),
            advice=advice(options, "random pairs (pairs=200, or --random 200)"),
        )

        def identity() -> Identity:
            which = None if pairs is None else chosen.at(range(chosen.n))
            return _shared_identity("all_pairs", links, options) | {
                "the list of pairs": Digest.of(which)
            }

        return runner.run(scan, identity)

    @_scan
    def sweep(
        self,
        source: Hashable,
        target: Hashable,
        states: ArrayLike,
        executor: AnyExecutor | None = None,
        *,
        seed: int = 0,
        samples: int | None = None,
        effort: float = 1.0,
        threads: int | None = None,
        lower_only: bool = False,
        adaptive: bool = False,
        distill: bool = False,
        searches: int | None = None,
        labels: Mapping[str, ArrayLike] | None = None,
        output: str | os.PathLike[str] | None = None,
        resume: bool = False,
        on_rows: Callable[[Table], object] | None = None,
        swap: AnySwap | None = None,
        min_probability: float = 0,
        estimate_cep: bool = False,
    ) -> Table | None:
        """The `bounds` of two nodes with the same state on every link, for each of many states.

        A series-parallel pair is compiled once. Across a bridge each row gets a search of its own,
        or under `searches=N` only N rows do, evenly spaced. Every row then gets the best of their
        protocols, so it may be above `bounds`, and better qubit links never give a worse row.

        `states` is a list of states of any d, whose leading axes are flattened. `labels` are
        columns of your own, with a value for each state, which come first in the table. The other
        arguments are those of `all_pairs`, and so are the columns, less `source` and `target`.

        >>> import condet
        >>> bridge = condet.Network([(u, v, [0.9, 0.1]) for u, v in ["AC", "AD", "CD", "CB", "DB"]])
        >>> bridge.sweep("A", "B", condet.qubit(probability=[0.2, 0.5]))["cep_probability"]
        array([0.08864, 0.5    ])
        """
        links = self._links
        options, runner = Options.of(locals(), links.swaps), Runner.of(locals())
        terminals = links.graph.terminals(source, target)
        given, checked = _listed_states(links, states, options)
        named = _label_columns(labels, len(checked))
        rows = PairRows(type(links), NodePair(links.graph, terminals), options)
        picked = checked[evenly_spaced(options.searches or 0, len(checked)), None]
        rows = rows.after_searching(len(picked), lambda at: picked[at.start : at.stop], runner)
        # The evaluator checks states itself, and normalizing twice could change a last digit.
        batch = (given if rows.needs_no_search else checked)[:, None]
        scan = Scan(
            noun="states",
            n=len(batch),
            work=rows,
            task=lambda part: batch[part.start : part.stop],
            labels=sliced(named),
            thread_bytes=rows.thread_bytes(batch.shape[-1]),
            **_pace(rows),
        )
        shared = None
        if rows.pair.plan is None and not rows.plans:
            pair = np.array([terminals], np.uint32)
            shared = SharedSearches(links, pair, checked, options, **_pace(rows))
            found = sliced({"plan": shared.plans[:, 0], "converged": shared.converged[:, 0]})
            scan = dataclasses.replace(
                scan,
                work=rows.following,
                task=lambda part: (batch[part.start : part.stop], found(part)),
                advice=advice(options),
            )

        def identity() -> Identity:
            own = {"the list of states": Digest.of(checked, list(named), *named.values())}
            return _shared_identity("sweep", links, options, terminals) | own

        return runner.run(scan, identity, shared)

    @_scan
    def sample(
        self,
        source: Hashable,
        target: Hashable,
        distribution: Distribution,
        n: int,
        seed: int | np.random.SeedSequence | np.random.Generator | None = None,
        executor: AnyExecutor | None = None,
        *,
        samples: int | None = None,
        effort: float = 1.0,
        threads: int | None = None,
        lower_only: bool = False,
        adaptive: bool = False,
        distill: bool = False,
        searches: int | None = None,
        output: str | os.PathLike[str] | None = None,
        resume: bool = False,
        on_rows: Callable[[Table], object] | None = None,
        swap: AnySwap | None = None,
        min_probability: float = 0,
        estimate_cep: bool = False,
    ) -> Table | None:
        """The `bounds` of two nodes, for `n` networks whose links are drawn at random.

        A series-parallel pair is compiled once, and has the draws of `Plan.sample`. Across a bridge
        each row gets a search of its own, unless `searches` is N: then only the first N rows do,
        and every row gets the best of their protocols.

        `distribution(rng, shape)` gives an array of `shape` states; see `condet.distributions`.
        `seed` fixes the result to the bit, for any number of threads or workers. The other
        arguments are those of `all_pairs`, and so are the columns, less `source` and `target`.

        >>> import condet
        >>> bridge = condet.Network([(u, v, [0.9, 0.1]) for u, v in ["AC", "AD", "CD", "CB", "DB"]])
        >>> table = bridge.sample("A", "B", condet.distributions.dirichlet(2, 1), 2000, seed=1)
        >>> print(table["cep_probability"].mean().round(1))
        0.5
        """
        links = self._links
        options, runner = Options.of(locals(), links.swaps, seed=0), Runner.of(locals())
        terminals = links.graph.terminals(source, target)
        if seed is None and runner.resume:
            raise CondetError(
                "without a seed, no two runs have the same draws. Give one to resume."
            )
        draws = Draws(links.kind, distribution, n, len(links.graph.ends), seed)
        d = draws.state_shape[-1]
        links.check_options(options)
        options = options._replace(seed=draws.entropy[0] << 32 | draws.entropy[1])
        rows = PairRows(type(links), NodePair(links.graph, terminals), options)
        rows = rows.after_searching(min(options.searches or 0, draws.n), draws.checked, runner)
        if rows.needs_no_search:
            scan = draws.scan(functools.partial(_on_chunk, rows), rows.thread_bytes(d))
        else:
            scan = Scan(
                noun="draws",
                n=draws.n,
                work=functools.partial(_on_draws, rows, draws),
                most=NUMBERS_PER_TASK // max(draws.numbers_per_draw, 1),
                thread_bytes=rows.thread_bytes(d) + draws.chunk_bytes,
                **_pace(rows),
            )

        def identity() -> Identity:
            return _shared_identity("sample", links, options, terminals) | {
                "seed": seed if type(seed) is int else Digest.of(draws.entropy),
                "n": draws.n,
                # The repr of a function has its address, which no two runs share.
                "the distribution": getattr(distribution, "__qualname__", None)
                or repr(distribution).partition(" at 0x")[0],
                "the first draw": Digest.of(draws.checked(range(min(draws.n, 1)))),
            }

        return runner.run(scan, identity)

    @_scan
    def curve(
        self,
        states: ArrayLike,
        pairs: Wanted = 100,
        *,
        seed: int = 0,
        samples: int | None = None,
        effort: float = 1.0,
        threads: int | None = None,
        executor: AnyExecutor | None = None,
        adaptive: bool = False,
        distill: bool = False,
        searches: int | None = None,
        labels: Mapping[str, ArrayLike] | None = None,
        output: str | os.PathLike[str] | None = None,
        resume: bool = False,
        on_rows: Callable[[Table], object] | None = None,
        swap: AnySwap | None = None,
        min_probability: float = 0,
    ) -> Table | None:
        """Means over pairs of nodes, with the same state on every link, for each of many states.

        `pairs` is a list, None for every pair, or how many to draw at random; a network with fewer
        gives all that it has. Every state gets the same pairs. `samples` is the number of Monte
        Carlo draws for CEP, each of which serves every pair and state. The other arguments are
        those of `sweep`. No upper bound is found.

        Returns:
            A row for each state. It has the state's `link_probability` and `link_concurrence`; the
            means of `g_concurrence`, `det_probability` and `cep_probability`, each with its
            standard error in `…_error`; and `converged`, the share of the searches that did. Noisy
            links have `link_fidelity`, and the means of their own figures.

        >>> import condet
        >>> chain = condet.generators.chain(2, [0.9, 0.1])
        >>> chain.curve(condet.qubit(concurrence=[0.3, 0.6]))["g_concurrence"]
        array([0.23, 0.52])
        """
        links, graph, model = self._links, self._graph, self._model
        options, runner = Options.of(locals(), links.swaps, lower_only=True), Runner.of(locals())
        # A curve estimates CEP, although its searches find no upper bound.
        acting = after_choosing(pairs, options)._replace(lower_only=False)
        _, checked = _listed_states(links, states, acting)
        named = _label_columns(labels, len(checked))
        named |= {key: x for key, x in model.described(checked).items() if key not in named}
        choice = choose(graph, pairs, options.seed, at_most=True)
        if not choice.n:
            raise NetworkError("there are no pairs to take a mean over. Give at least one.")
        require_memory(_BYTES_PER_PAIR * choice.n, f"a curve over {choice.n:,} pairs")
        chosen = choice.at(range(choice.n))
        fewer = ["fewer pairs (--random), searches=4 (--searches 4)"] * (options.searches is None)
        pace: dict[str, Any] = {"advice": advice(options, *fewer), "long_seconds": 600.0}
        shared = SharedSearches(links, chosen, checked, options, **pace)
        unsearched = model.whole_network_means(graph, chosen, checked, options, runner.threads)

        def task(rows: range) -> tuple[Table, Table]:
            converged = shared.converged[rows.start : rows.stop].mean(axis=1)
            given = sliced({"state": checked, "plans": shared.plans})(rows)
            return given, sliced(unsearched)(rows) | {"converged": converged}

        scan = Scan(
            noun="states",
            n=len(checked),
            work=Means(model, graph.numbered, chosen, options),
            task=task,
            labels=sliced(named),
            shared_rows=True,
            thread_bytes=graph.n_bytes(options.job, checked.shape[-1]),
            **pace,
        )

        def identity() -> Identity:
            return _shared_identity("curve", links, options) | {
                "the list of pairs": Digest.of(chosen),
                "the list of states": Digest.of(checked, list(named), *named.values()),
            }

        return runner.run(scan, identity, shared)


def _on_chunk(rows: PairRows, batch: States) -> Table:
    return rows(batch, TaskLimits(1))


def _on_draws(rows: PairRows, draws: Draws, part: range, limits: TaskLimits) -> Table:
    return rows(draws.checked(part), limits, part.start)


def _listed_states(links: Links, states: Any, options: Options) -> tuple[States, States]:
    """One list of `states`, as given and as checked. A bad one must not wait for its turn."""
    given = links.kind.given(states, "states")
    checked, shape = links.kind.checked(given, "states"), (-1, *given.shape[-links.kind.axes :])
    links.check_options(options)
    return given.reshape(shape), checked.reshape(shape)


def _label_columns(labels: Labels, n: int) -> Table:
    """The `labels=` of a scan of `n` rows, checked."""
    try:
        table = {key: np.asarray(column) for key, column in (labels or {}).items()}
    except (AttributeError, ValueError):
        table = {"": np.empty(())}
    if not all(str(key).isidentifier() and x.shape == (n,) for key, x in table.items()):
        raise CondetError(
            f"labels is {labels!r:.80}. Give a dict from plain names to lists of {n:,} values, "
            "one for each state, such as {'link_probability': values}."
        )
    return table


def _shared_identity(
    scan: str, links: Links, options: Options, terminals: Terminals | None = None
) -> dict[str, object]:
    """All that a scan's rows depend on, but for its own arguments."""
    graph = links.graph
    ends = zip(("the source", "the target"), terminals or (), strict=False)
    return identity_of(scan, options) | {
        "the network": Digest.of(list(graph.names), graph.ends, links.states),
        **{key: str(in_order(graph.names[end])) for key, end in ends},
    }


def identity_of(scan: str, options: Options) -> dict[str, object]:
    """What the rows of any scan depend on."""
    # An option that was not given is left out, so that an earlier release's run can resume.
    given = {name: x for name, x in options._asdict().items() if x or name not in _LATER_OPTIONS}
    return {"condet's version": _core.__version__, "the scan": scan, **given}


def advice(options: Options, *own: str) -> str:
    """The sentence on what would shorten a scan."""
    ways = [*own, "a smaller effort (--effort)"]
    if not options.lower_only:
        ways.insert(len(own), "lower_only (--lower-only)")
    return f"To shorten it, use {', '.join(ways[:-1])}{' or ' * (len(ways) > 1)}{ways[-1]}."


def _pace(rows: PairRows) -> dict[str, Any]:
    """When a pair's scan says that it will be long, and what it advises."""
    if rows.pair.plan is not None:
        return {}
    if rows.plans:
        return {"advice": advice(rows.options)}
    fewer = "searches=32 (--searches 32), which reuses a few protocols"
    return {"advice": advice(rows.options, fewer), "long_seconds": _WORTH_FEWER_SEARCHES}
