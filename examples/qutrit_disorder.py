"""Qutrit thresholds of infinite networks, and a million-sample disorder scan in a pandas table.

    python examples/qutrit_disorder.py

Needs pandas.
"""

import pandas as pd

import condet

networks = {
    "Bethe, k = 3": condet.infinite.bethe(3),
    "(2, 2) flower": condet.infinite.flower(2, 2),
    "(2, 3) flower": condet.infinite.flower(2, 3),
}
print("The conversion probability of a qutrit link at which each network percolates:")
for name, network in networks.items():
    threshold = network.threshold(d=3)
    print(f"  {name:14} DET {threshold.det:.6f}, CEP {threshold.cep:.6f}")

# A plan keeps only the shape of a network. Each draw gives every link a new state.
diamond = condet.generators.flower(2, 2, generations=1, state=condet.qudit(3, probability=1))
draws = diamond.plan("A", "B").sample(condet.distributions.haar(3), 1_000_000, seed=1)
columns = ["g_concurrence", "det_probability", "cep_probability"]
table = pd.DataFrame({column: getattr(draws, column) for column in columns})
print("\nA million diamonds of four Haar-random qutrit links:")
print(table.describe().to_string(float_format="{:.6f}".format))
