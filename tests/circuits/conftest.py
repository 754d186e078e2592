import math

import pytest

import condet
from condet import circuits


@pytest.fixture(scope="session")
def paper_inputs():
    return tuple(condet.qubit(theta=[math.pi / 7, math.pi / 6]))


@pytest.fixture(scope="session")
def paper_circuits(paper_inputs):
    methods = ("nielsen", "fixed", "heralded", "hardware")
    built = {method: circuits.parallel_circuit(*paper_inputs, method) for method in methods}
    return {"series": circuits.series_circuit(*paper_inputs), **built}


@pytest.fixture(scope="session")
def manila():
    return circuits.manila()
