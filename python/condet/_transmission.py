"""The result of running a plan."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np

from condet import _measures
from condet._arrays import FloatArray
from condet._errors import CondetError
from condet._measures import Figures

if TYPE_CHECKING:
    from condet._plan import Plan


def _brief(state: FloatArray) -> str:
    shown = [f"{value:.6g}" for value in state]
    return f"[{', '.join(shown if len(shown) <= 6 else [*shown[:3], '...', shown[-1]])}]"


@dataclass(frozen=True, eq=False, slots=True)
class Step:
    """One use of a rule, which merges two links into one.

    Attributes:
        rule: "series" or "parallel".
        inputs: The two things merged. Input i is link i if i < n_links, and otherwise the result
            of step i − n_links. In series, the first is the one nearer the source.
        ends: The two nodes that share the result, the one nearer the source first.
        schmidt: The state that they share.

    >>> import condet
    >>> net = condet.Network([("A", "R", [0.9, 0.1]), ("R", "B", [0.5, 0.5])])
    >>> net.transmit("A", "B").steps()
    (Step(rule='series', inputs=(0, 1), ends=('A', 'B'), schmidt=[0.9, 0.1]),)
    """

    rule: Literal["series", "parallel"]
    inputs: tuple[int, int]
    ends: tuple[Hashable, Hashable]
    schmidt: FloatArray

    def __repr__(self) -> str:
        return (
            f"Step(rule={self.rule!r}, inputs={self.inputs}, ends={self.ends}, "
            f"schmidt={_brief(self.schmidt)})"
        )


class Transmission:
    """The state that DET leaves between two terminals, with CEP's figure for the same links.

    It comes from `Network.transmit` or from a `Plan`. For a batch, each figure is an array with
    the batch's leading axes.

    >>> import condet
    >>> link = [0.9, 0.1]
    >>> condet.Network([("A", "B", link), ("A", "B", link)]).transmit("A", "B")
    Transmission('A' to 'B', schmidt=[0.81, 0.19], det_probability=0.38, cep_probability=0.36)
    """

    __slots__ = ("_cep", "_link_states", "_plan", "_schmidt")

    def __init__(
        self,
        schmidt: FloatArray,
        cep_probability: Figures | float,
        plan: Plan,
        link_states: FloatArray | None = None,
    ) -> None:
        self._schmidt = schmidt
        self._cep = np.asarray(cep_probability, dtype=np.float64)
        self._plan = plan
        self._link_states = link_states

    @property
    def schmidt(self) -> FloatArray:
        """The final state's Schmidt numbers, descending along the last axis.

        >>> import condet
        >>> condet.generators.bundle(2, [0.9, 0.1]).transmit("A", "B").schmidt
        array([0.81, 0.19])
        """
        return self._schmidt

    def concurrence(self, k: int = 2) -> Figures:
        """The final state's k-concurrence; see `condet.concurrence`.

        >>> import condet
        >>> print(condet.generators.chain(2, [0.9, 0.1]).transmit("A", "B").concurrence().round(9))
        0.36
        """
        return _measures.concurrence(self._schmidt, k)

    @property
    def g_concurrence(self) -> Figures:
        """The final state's G-concurrence; see `condet.g_concurrence`.

        >>> import condet
        >>> print(condet.generators.chain(3, [0.9, 0.1]).transmit("A", "B").g_concurrence.round(9))
        0.216
        """
        return _measures.g_concurrence(self._schmidt)

    @property
    def det_probability(self) -> Figures:
        """The probability of a maximally entangled pair from DET and then one conversion.

        >>> import condet
        >>> result = condet.generators.chain(2, [0.9, 0.1]).transmit("A", "B")
        >>> print(result.det_probability.round(4))
        0.067
        """
        return _measures.conversion_probability(self._schmidt)

    @property
    def cep_probability(self) -> Figures:
        """The probability of a maximally entangled pair from converting each link first.

        >>> import condet
        >>> result = condet.generators.chain(2, [0.9, 0.1]).transmit("A", "B")
        >>> print(result.cep_probability.round(4))
        0.04
        """
        return self._cep[()]

    @property
    def plan(self) -> Plan:
        """The plan that was run, with its topology and what the paper proves of it.

        >>> import condet
        >>> condet.generators.chain(2, [0.9, 0.1]).transmit("A", "B").plan.topology
        'series'
        """
        return self._plan

    def steps(self) -> tuple[Step, ...]:
        """Each use of a rule, in order. The last one gives the result. Not for a batch.

        >>> import condet
        >>> result = condet.generators.chain(3, [0.9, 0.1]).transmit("A", "B")
        >>> [step.inputs for step in result.steps()]
        [(0, 1), (3, 2)]
        """
        if self._link_states is None:
            raise CondetError(
                "steps() needs a single result, and this is a batch of shape "
                f"{self._cep.shape}. Evaluate one row of it, as in plan.evaluate(states[0])."
            )
        return self._plan._steps(self._link_states)

    def __repr__(self) -> str:
        ends = f"{self._plan.source!r} to {self._plan.target!r}"
        if self._cep.ndim:
            return f"Transmission({ends}, batch of {self._cep.shape}, d={self._schmidt.shape[-1]})"
        return (
            f"Transmission({ends}, schmidt={_brief(self._schmidt)}, "
            f"det_probability={self.det_probability:.6g}, "
            f"cep_probability={self.cep_probability:.6g})"
        )
