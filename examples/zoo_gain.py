"""A map of the pairs in a Topology Zoo network that gain over CEP, in fibre of 0.2 dB/km.

    python examples/zoo_gain.py [NETWORK.gml]

Needs the plot extra and pandas, and topohub for the default network. Writes gain.png in the
current folder.
"""

import sys
from importlib.resources import files

import pandas as pd

import condet

ASSUMED_KM = 100
loss = condet.fibre_loss(db_per_km=0.2)


def fibre(link):
    # Many Zoo nodes have no coordinates, and so their links have no length.
    return loss({"length_km": link.get("length_km", ASSUMED_KM)})


path = sys.argv[1] if sys.argv[1:] else files("topohub") / "data/topozoo/Belnet2010.json"
network = condet.read_network(path, state=fibre)
assumed = sum(km is None for *_, km in network.to_networkx().edges(data="length_km"))
print(f"Assumed {ASSUMED_KM} km for {assumed} of {len(network.links)} links.")

table = pd.DataFrame(network.all_pairs())
condet.plot.pairs(table).figure.savefig("gain.png", dpi=150)
print("Wrote gain.png")

# Across a bridge DET's figure is a lower bound, and so is its gain.
known = table.query("cep_exact and cep_probability > 0")
known = known.assign(gain=known.det_probability / known.cep_probability)
print(f"{(known.gain > 1.01).sum()} of {len(table)} pairs gain more than 1% over CEP. The best:")
best = known.nlargest(5, "gain")
print(best[["source", "target", "series_parallel", "gain"]].to_string(index=False))
