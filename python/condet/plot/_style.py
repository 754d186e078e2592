"""What the pictures share: colours, text that stays text, and a figure to draw on."""

from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.patheffects import AbstractPathEffect, withStroke

from condet._network.network import Network
from condet._support.errors import CondetError, LimitError, NetworkError
from condet._support.printable import printable

# Okabe and Ito's palette, for colour-blind readers. A shape or a width always says the same.
BLUE = "#0072B2"
ORANGE = "#E69F00"
VERMILION = "#D55E00"
GREY = "#A0A0A0"
INK = "#222222"

# Keeps a label legible where a link runs behind it.
HALO: list[AbstractPathEffect] = [withStroke(linewidth=2.5, foreground="white")]

_LONGEST_LABEL = 24
_MOST_ITEMS = 100_000


def axes_or_new(ax: Axes | None, size: tuple[float, float]) -> Axes:
    """`ax`, or the axes of a new figure of `size` inches."""
    if ax is None:
        return pyplot.subplots(figsize=size, layout="constrained")[1]
    if not isinstance(ax, Axes):
        raise CondetError(f"ax must be one matplotlib Axes, not {type(ax).__name__}.")
    return ax


def label(name: object) -> str:
    """A node's name as a short label. Draw it with `parse_math=False`, or `$x$` is a formula."""
    text = printable(name)
    if len(text) <= _LONGEST_LABEL:
        return text
    # The end often tells names apart, as in "label#id".
    return f"{text[: _LONGEST_LABEL - 7]}…{text[-6:]}"


def check_network(network: Network) -> None:
    """Refuse a result or a networkx graph in the place of a network."""
    if not isinstance(network, Network):
        raise NetworkError(
            f"expected a condet.Network, not {type(network).__name__}. "
            "Pass the network, and then the two terminals."
        )


def check_size(network: Network) -> None:
    """Refuse a network that would take minutes to draw, and show nothing but ink."""
    check_network(network)
    for count, what in ((len(network._ends), "links"), (len(network._names), "nodes")):
        if count > _MOST_ITEMS:
            raise LimitError(
                f"a picture of {count:,} {what} is above condet's limit of {_MOST_ITEMS:,}. "
                "Draw a part of the network."
            )
