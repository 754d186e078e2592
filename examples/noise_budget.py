"""How much noise does DET's advantage over a single path survive?

    python examples/noise_budget.py

Every link is the pure state (0.8, 0.2), depolarized. Needs the plot extra, and topohub
for the backbone. Writes noise-budget.png in the current folder.
"""

from importlib.resources import files

import numpy as np
from matplotlib import pyplot

import condet
from condet import noisy

VISIBILITIES = np.linspace(0.6, 1, 81)
STATE = condet.qubit(concurrence=0.8)
BLUE, ORANGE, INK = "#0072B2", "#D55E00", "#222222"


def compare(ends, source, target, visibility):
    """The concurrence of DET, of the best path and with distillation; and the chance of that."""
    link = noisy.depolarized(STATE, visibility)
    network = noisy.Network([(u, v, link) for u, v in ends])
    det, distilled = (network.route(source, target, distill=d) for d in (False, True))
    return det.concurrence, det.best_path.concurrence, distilled.concurrence, distilled.probability


def draw(top, bottom, title, *pair):
    det, path, distilled, chance = np.transpose([compare(*pair, v) for v in VISIBILITIES])
    ahead, entangled = (VISIBILITIES[x > 1e-9].min() for x in (det - path, det))
    print(f"{title}: DET is ahead from visibility {ahead:.3f}, entangled from {entangled:.3f}")
    top.plot(VISIBILITIES, distilled, ":", color=ORANGE, lw=2, label="With distillation (can fail)")
    top.plot(VISIBILITIES, det, color=BLUE, lw=2, label="DET (certain)")
    top.plot(VISIBILITIES, path, "--", color=INK, lw=1.2, label="Best single path (certain)")
    top.fill_between(VISIBILITIES, path, det, color=BLUE, alpha=0.15, lw=0)
    top.set(title=title, ylim=(0, 1), xlim=VISIBILITIES[[0, -1]])
    bottom.plot(VISIBILITIES, np.where(distilled > 0, chance, np.nan), ":", color=ORANGE, lw=2)
    bottom.set(xlabel="Visibility of every link", ylim=(0, 1.05))


figure, axes = pyplot.subplots(
    2, 2, figsize=(9, 5), sharex=True, sharey="row", height_ratios=(3, 1), layout="constrained"
)
draw(*axes[:, 0], "Repeater, two links a side", ["AR", "AR", "RB", "RB"], "A", "B")
backbone = condet.read_network(files("topohub") / "data/topozoo/Geant2012.json", state=STATE)
draw(*axes[:, 1], "GÉANT 2012, UK to Italy", backbone.links, "UK", "IT")
figure.get_layout_engine().set(wspace=0.05)
axes[0, 0].set_ylabel("End-to-end concurrence")
axes[1, 0].set_ylabel("Probability")
axes[0, 1].legend(frameon=False, loc="upper left")
figure.savefig("noise-budget.png", dpi=130)
print("Wrote noise-budget.png")
