"""Which series-parallel network of n links carries the most, and where does DET gain most over CEP?

python examples/best_networks.py [N_LINKS]

A direct link always wins, so the two nodes must be at least three links apart, as distance would
force them to be. The answer is the best by DET among all such series-parallel networks.
"""

import sys

import numpy as np

import condet

n_links = int(sys.argv[1]) if len(sys.argv) > 1 else 12
networks = condet.generators.all_series_parallel(n_links)

# The terminals 0 and 1 are within two links if a link joins them, or if they share a neighbour.
rows, neighbours = (
    np.arange(len(networks))[:, None],
    np.zeros((len(networks), n_links + 1, 2), bool),
)
for near, far in ((networks[..., 0], networks[..., 1]), (networks[..., 1], networks[..., 0])):
    for terminal in (0, 1):
        neighbours[rows, np.where(near == terminal, far, terminal), terminal] = True
networks = networks[~neighbours.all(axis=2).any(axis=1)]
print(
    f"{len(networks):,} networks of {n_links} links keep the terminals three or more links apart."
)


def formula(links: np.ndarray, state: np.ndarray) -> str:
    """A network as text, with - between parts in series and | between parts in parallel."""
    steps = condet.Network.from_arrays(*links.T, state).transmit(0, 1).steps()
    parts = [("link", "x")] * len(links)
    for step in steps:
        inputs = (parts[index] for index in step.inputs)
        texts = [text if rule in ("link", step.rule) else f"({text})" for rule, text in inputs]
        parts.append((step.rule, ("-" if step.rule == "series" else "|").join(texts)))
    return parts[-1][1]


for probability in (0.05, 0.2, 0.4):
    state = condet.qubit(probability=probability)
    table = condet.scan_networks(networks, 0, 1, state, lower_only=True)
    det, cep = table["det_probability"], table["cep_probability"]
    print(f"\nEach link x gives a Bell pair with the chance {probability}:")
    for question, row in (("Most by DET", det.argmax()), ("Most over CEP", (det - cep).argmax())):
        text = formula(networks[row], state)
        print(f"  {question:14} DET {det[row]:.6g}, CEP {cep[row]:.6g}: {text}")
