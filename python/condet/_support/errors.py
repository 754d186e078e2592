"""The exceptions that condet raises."""

from collections.abc import Hashable


class CondetError(ValueError):
    """The base of every error that condet raises for bad input.

    >>> import condet
    >>> issubclass(condet.CondetError, ValueError)
    True
    """


class StateError(CondetError):
    """Numbers that are not a link state.

    >>> import condet
    >>> condet.concurrence([0.5, 0.4])
    Traceback (most recent call last):
    condet.StateError: x sums to 0.9, not 1...
    """


class NetworkError(CondetError):
    """A malformed network, or a node that is not in it.

    >>> import condet
    >>> condet.Network([("Alice", "Bob", [0.9, 0.1])]).transmit("Alice", "Bib")
    Traceback (most recent call last):
    condet.NetworkError: the network has no node 'Bib'. The nearest names are: 'Bob'...
    """


class NotSeriesParallelError(NetworkError):
    """A Wheatstone bridge lies between the terminals, so the two rules cannot reduce the network.

    Attributes:
        bridge: The four corners of one bridge: the corner on the source's side, the two that
            the crossing joins, and the corner on the target's side.

    >>> import condet
    >>> net = condet.Network([(u, v, [0.9, 0.1]) for u, v in ["AC", "AD", "CD", "CB", "DB"]])
    >>> try:
    ...     net.transmit("A", "B")
    ... except condet.NotSeriesParallelError as error:
    ...     sorted(error.bridge)
    ['A', 'B', 'C', 'D']
    """

    def __init__(self, message: str, bridge: tuple[Hashable, ...] = ()) -> None:
        super().__init__(message)
        self.bridge = bridge


class FileFormatError(CondetError):
    """A file that cannot be read or written as a network, or whose meaning is ambiguous.

    >>> import condet
    >>> condet.read_network("no-such-file.csv")
    Traceback (most recent call last):
    condet.FileFormatError: ...no-such-file.csv...
    """


class LimitError(CondetError):
    """A request past one of condet's limits, such as d above 256 or a result too large to hold.

    >>> import condet
    >>> condet.qudit(257, probability=0.5)
    Traceback (most recent call last):
    condet.LimitError: d = 257 is above condet's limit of 256...
    """


# Tracebacks and pickles name the public home, which stays put when private modules move.
for _error in (
    CondetError,
    StateError,
    NetworkError,
    NotSeriesParallelError,
    FileFormatError,
    LimitError,
):
    _error.__module__ = "condet"
