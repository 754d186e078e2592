"""The best protocol found between two nodes, without the cost of a ceiling or of CEP."""

from collections.abc import Hashable

from condet._network.graph import Links
from condet._network.options import check_options
from condet._network.plan import Transmission


def route(links: Links, source: Hashable, target: Hashable, effort: float) -> Transmission:
    """See `Network.route`."""
    effort = check_options(0, None, effort).effort
    terminals = links.graph.terminals(source, target)
    return links.transmission(links.router.route(*terminals, effort), terminals)
