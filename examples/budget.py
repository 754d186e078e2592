"""How much is gained by spending entanglement where it counts, and not evenly?

Draws the mean G-concurrence of 30 pairs on Europe's research backbone against the budget, for
qubits and for d = 4. Needs the plot extra and topohub. Writes budget.png in the current folder.
"""

from importlib.resources import files

import numpy as np
from matplotlib import pyplot

import condet

FILE = files("topohub") / "data/topozoo/Geant2012.json"
# Each budget, as a share of what the links would hold if all were maximal.
SHARES = np.array([0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.8, 1])

figure, axes = pyplot.subplots(1, 2, figsize=(10, 4.2), sharey=True, layout="constrained")
for ax, d in zip(axes, (2, 4), strict=True):
    network = condet.read_network(FILE, "maximal", d=d)
    budgets = SHARES * condet.entropy(network.states).sum()
    found = [network.allocate(30, budget, effort=0.3) for budget in budgets]
    ax.plot(budgets, [each.value for each in found], "o-", label="Allocated (a local optimum)")
    ax.plot(budgets, [each.start for each in found], "s--", label="Even split")
    ax.set(title=f"Geant2012, 30 pairs, d = {d}", xlabel="Budget, in bits of entropy")
    ax.grid(alpha=0.3)
    even, allocated = found[4].start, found[4].value
    print(f"d = {d}, {budgets[4]:.1f} bits: even split {even:.3f}, allocated {allocated:.3f}")
axes[0].set_ylabel("Mean G-concurrence (achievable)")
axes[0].legend(loc="lower right")
figure.savefig("budget.png", dpi=110)
print("Wrote budget.png")
