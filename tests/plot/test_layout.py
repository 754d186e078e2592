"""Every picture lays itself out with no warning, and keeps its words on the page."""

from types import SimpleNamespace

import numpy as np
import pytest

import condet
from condet import generators, noisy, plot

pytestmark = pytest.mark.filterwarnings("error:.*layout")

LINK = [0.75, 0.25]
LATTICE = generators.lattice(3, 3, condet.qubit(concurrence=np.linspace(0.5, 0.9, 12)))
NOISY = noisy.Network([("A", "B", noisy.werner(0.85))] * 2)
RHO = np.diag([0.6, 0.05, 0.05, 0.3]) - 0.2 * np.fliplr(np.diag([1, 0, 0, 1 + 0j]))
SIMULATION = SimpleNamespace(
    density_matrix=RHO, target=np.array([0.7, 0.3]), fidelity=0.9, concurrence=0.5, shots=None
)
PICTURES = {
    "allocation": lambda: plot.allocation(LATTICE.allocate(3, effort=0.1)),
    "curve": lambda: plot.curve(LATTICE.curve(condet.qubit(probability=[0.2, 0.8]), 3)),
    "density_matrix": lambda: plot.density_matrix(SIMULATION),
    "gains": lambda: plot.gains(LATTICE, LATTICE.rank_links("A", "B"), "A", "B"),
    "network": lambda: plot.network(LATTICE, "A", "B"),
    "pairs": lambda: plot.pairs(LATTICE.all_pairs()),
    "reduction": lambda: plot.reduction(LATTICE, "A", "B"),
    "sample": lambda: plot.sample(
        LATTICE.sample("A", "B", condet.distributions.haar(2), 9, seed=0)
    ),
    "sweep": lambda: plot.sweep(LATTICE, "A", "B", [0.2, 0.8]),
    "tradeoff": lambda: plot.tradeoff(NOISY.tradeoff("A", "B")),
}


def overhang(picture):
    """How far anything reaches beyond the page when it is first drawn, in inches."""
    figure = picture.figure
    figure.draw_without_rendering()
    box = figure.get_tightbbox()
    return max(*-box.min, *(box.max - figure.get_size_inches()))


@pytest.mark.parametrize("name", plot.__all__)
def test_a_picture_fits_its_page(name):
    assert overhang(PICTURES[name]()) <= 0


@pytest.mark.parametrize("column", ["gain", "cep_probability"])
@pytest.mark.parametrize("size", [2, 4, 6])
def test_a_heat_map_with_every_note_fits_its_page(size, column):
    table = generators.chain(size * size - 1, LINK).all_pairs()
    some = np.arange(len(table["source"])) % 2 == 0
    table |= dict.fromkeys(["series_parallel", "converged", "cep_exact"], some)
    table |= {"cep_low": 0 * table["cep_low"], "cep_high": 1 + 0 * table["cep_high"]}
    assert overhang(plot.pairs(table, column)) <= 0
