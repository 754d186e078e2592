"""Qutrit thresholds of infinite networks, and a million-sample disorder scan in a pandas table.

    python examples/qutrit_disorder.py

Needs pandas.
"""

import pandas as pd

import condet


def thresholds() -> pd.DataFrame:
    """The link conversion probability at which each network starts to percolate."""
    networks = {
        "Bethe, k = 3": condet.infinite.bethe(3),
        "(2, 2) flower": condet.infinite.flower(2, 2),
        "(2, 3) flower": condet.infinite.flower(2, 3),
    }
    found = {name: network.threshold(d=3) for name, network in networks.items()}
    return pd.DataFrame({name: {"DET": t.det, "CEP": t.cep} for name, t in found.items()}).T


def disorder_scan() -> pd.DataFrame:
    """A row for each of a million diamonds, whose four links are Haar-random qutrit pairs."""
    diamond = condet.generators.flower(2, 2, generations=1, state=condet.qudit(3, probability=1))
    draws = diamond.plan("A", "B").sample(condet.distributions.haar(3), 1_000_000, seed=1)
    return pd.DataFrame(
        {
            "g_concurrence": draws.g_concurrence,
            "det_probability": draws.det_probability,
            "cep_probability": draws.cep_probability,
        }
    )


if __name__ == "__main__":
    print(thresholds())
    print(disorder_scan().describe().to_string(float_format="{:.6f}".format))
