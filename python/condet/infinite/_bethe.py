"""The Bethe lattice: from its centre to its whole boundary."""

from functools import partial

from condet._support.arrays import FloatArray
from condet._support.limits import check_count
from condet.infinite import _branch
from condet.infinite._extremes import is_maximal, product_unless, tail
from condet.infinite._family import Family
from condet.infinite._network import InfiniteNetwork, iterate
from condet.infinite._threshold import Threshold


def bethe(k: int) -> InfiniteNetwork:
    """yₙ₊₁ = S(λ, P(yₙ ⊗ … ⊗ yₙ)), with k − 1 factors: the tree whose nodes have k neighbours.

    A branch y is one link λ, in series with the k − 1 branches beyond it, which lie in parallel.
    One terminal is the centre, where k branches meet, and the other is the whole boundary.
    Generation n reaches a distance of n links, as `generators.bethe_tree(k, n, state)` does.

    >>> from condet import infinite
    >>> infinite.bethe(3).threshold()
    Threshold(det=0.2928932, cep=0.5, saturation=0.4544859)
    """
    return _Bethe(check_count(k, "k", least=2))


class _Bethe(InfiniteNetwork):
    """`k` branches in parallel, each a link in series with k − 1 more branches."""

    def __init__(self, k: int) -> None:
        self._k = k

    def __repr__(self) -> str:
        return f"bethe({self._k})"

    def _grown(self, links: FloatArray, generations: int) -> FloatArray:
        grow = partial(_branch.grow, self._k - 1, links)
        branches = iterate(grow, links, check_count(generations, "generations") - 1)
        return _branch.bundle(self._k, branches)

    def _limit(self, links: FloatArray) -> FloatArray:
        if self._k == 2:
            return product_unless(is_maximal(links), links)
        return _branch.bundle(self._k, _branch.limit(self._k - 1, links))

    def _threshold(self, family: Family) -> Threshold:
        if self._k == 2:
            note = "No transition: this is a chain, so only maximally entangled links percolate."
            return Threshold(notes=(note,))
        det = family.crossing(partial(_branch.survives, self._k - 1), "DET percolates")
        # CEP is a branching process, which survives once a node has one open child on average.
        cep = family.cep_crossing(1 / (self._k - 1))
        saturation = family.crossing(
            lambda links: is_maximal(self._limit(links)), "DET saturates", "saturation point"
        )
        state = None if det.value is None else family(det.value)
        notes = det.notes + cep.notes + saturation.notes
        if state is not None and tail(state) > 0 and _branch.jumps(self._k - 1, state):
            notes = ("DET's transition is first-order: the limit jumps there.", *notes)
        return Threshold(det.value, cep.value, state, saturation=saturation.value, notes=notes)
