"""`condet solve`: the state that one pair of nodes can share."""

from typing import Any

import condet
from condet._cli import noisy_report, report
from condet._cli.calling import CallFlags
from condet._cli.loading import LinkFlags, find_node
from condet._cli.options import File, Source, Target, flag, refuse, warn_unused
from condet._cli.output import Output, as_columns, pick, say
from condet._support.errors import warn
from condet._support.limits import within_memory


def run(
    file: File,
    source: Source,
    target: Target,
    steps: bool = flag("Show each step; with --plot, draw them."),
    star_mesh: bool = flag("Add the star-mesh estimate of the concurrence."),
    adaptive: bool | None = flag("By default, pure links get the adaptive figure if it fits."),
    *,
    reading: LinkFlags,
    flags: CallFlags,
    out: Output,
) -> None:
    """Find the state that DET gives nodes A and B, beside CEP.

    DET's result is exact if the network between them is series-parallel. Across a Wheatstone
    bridge it is a pair of bounds, labelled as such. Pure links also get the chance of a maximal
    pair by an adaptive protocol. A CSV file looks like this:

    \b
        source,target,lambda_1,lambda_2
        Alice,Relay,0.9,0.1
        Relay,Bob,0.8,0.2

    One column named concurrence, probability or theta can stand for the lambdas. For a file with
    no states, give --concurrence, --probability, --schmidt or --loss. A column named fidelity,
    with no other state, gives noisy links, as --noisy does.
    """  # noqa: D301 (the help formatter needs the backspace character)
    network = reading.load(file, flags.noisy)
    pair = find_node(network, source), find_node(network, target)
    bounds: Any
    if isinstance(network, condet.Network):
        estimate = network.star_mesh(*pair) if star_mesh else None
        bounds = flags.call(network.bounds, *pair)
        protocol = None
        if adaptive is not False:
            try:
                with within_memory("the adaptive protocol"):
                    work = pick(flags, "effort", "seed", "samples", "estimate_cep")
                    protocol = network.adaptive(*pair, **work)
            except condet.LimitError as error:
                if adaptive:
                    raise
                warn(f"no adaptive figure, since {error} To skip it, give --no-adaptive.")
        extras: dict[str, Any] = {"star_mesh": estimate, "adaptive": protocol}
        writer: Any = report
        row = report.row(bounds, protocol)
    else:
        refuse(
            ["star_mesh", "adaptive"] if adaptive else ["star_mesh"],
            "is for pure links, and these are noisy. Leave it out.",
        )
        bounds = flags.call(network.bounds, *pair)
        writer, extras, row = noisy_report, {}, noisy_report.row(bounds)

    if out.output is not None and not (out.wants_json or out.plot):
        warn_unused(["steps"], "on a table, though a .json file would hold them")
    members = writer.members(bounds, steps=steps, **extras) if out.wants_json else {}
    members["unused_attributes"] = unused = list(network.unused_attributes)

    def picture() -> object:
        draw = condet.plot.reduction if steps else condet.plot.network
        return draw(network, *pair, result=bounds)

    if out.deliver(members, as_columns([row], row), picture):
        writer.show(network, bounds, steps=steps and out.output is None, **extras)
        if unused:
            say(f"Attributes of the links that were not used: {', '.join(unused)}.")
