"""A map of the pairs in a Topology Zoo network that gain over CEP, in fibre of 0.2 dB/km.

    python examples/zoo_gain.py [NETWORK.gml]

Needs the plot extra and pandas, and topohub for the default network. Writes gain.png in the
current folder.
"""

import sys
from importlib import resources

import pandas as pd

import condet


def main(path: str | None = None) -> None:
    path = path or str(resources.files("topohub") / "data/topozoo/Belnet2010.json")
    network = condet.read_network(path, condet.fibre_loss(db_per_km=0.2))
    table = pd.DataFrame(network.all_pairs())

    # Across a bridge DET's figure is a lower bound, so its gain is at least this.
    table["gain"] = table.det_probability / table.cep_probability
    print(f"{(table.gain > 1.01).sum()} of {len(table)} pairs gain more than 1% over CEP.")
    print(f"{(table.gain < 0.99).sum()} lose more than 1%.")
    best = table.nlargest(5, "gain")
    print(best[["source", "target", "series_parallel", "gain"]].to_string(index=False))

    condet.plot.pairs(table).figure.savefig("gain.png", dpi=150)
    print("Wrote gain.png")


if __name__ == "__main__":
    main(*sys.argv[1:])
