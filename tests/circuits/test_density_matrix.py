from dataclasses import replace

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot

import condet.plot
from condet.circuits import series_circuit, simulate

matplotlib.use("agg")


def test_each_panel_shows_its_own_entries():
    rho = np.diag([0.5, 0.25, 0, 0.25 + 0j])
    rho[0, 3], rho[3, 0] = -0.125 + 0.2j, -0.125 - 0.2j
    ideal = simulate(series_circuit([0.9, 0.1], [0.5, 0.5]))
    noisy = replace(
        ideal, density_matrix=rho, fidelity=0.4, fidelity_error=0.02, concurrence=0.47, shots=9
    )
    figure = condet.plot.density_matrix(noisy)
    left, right = ({x.get_position_3d()[:2]: x.get_text() for x in ax.texts} for ax in figure.axes)
    assert left == {(0, 0): "0.900", (0, 3): "0.300", (3, 0): "0.300", (3, 3): "0.100"}
    assert right == {
        (0, 0): "0.500",
        (1, 1): "0.250",
        (3, 3): "0.250",
        (0, 3): "-0.125",
        (3, 0): "-0.125",
    }
    assert figure.axes[1].get_title().endswith("concurrence 0.470, fidelity 0.400 ± 0.020")
    assert figure.axes[0].get_zlim() == figure.axes[1].get_zlim() == pytest.approx((-0.125, 0.9))
    assert figure.get_supxlabel().endswith("0.200")
    pyplot.close(figure)


def test_a_bare_matrix_is_refused():
    with pytest.raises(condet.CondetError, match="expected a Simulation, not ndarray"):
        condet.plot.density_matrix(np.eye(4) / 4)
