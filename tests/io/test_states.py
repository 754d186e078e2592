import math

import pytest
from numpy.testing import assert_allclose

import condet
from condet import FileFormatError

pytestmark = pytest.mark.filterwarnings("error")

# The state (0.9, 0.1).
THETA = math.asin(math.sqrt(0.1))


def table(columns, *rows):
    return "".join([f"source,target,{columns}\n", *(f"A,B,{row}\n" for row in rows)])


@pytest.mark.parametrize(
    ("columns", "row"),
    [
        ("lambda_1,lambda_2", "0.1,0.9"),
        ("lambda_0,lambda_1", "0.9,0.1"),
        ("λ₁,λ₂", "90%,10%"),
        ("lambda_1,lambda_2,lambda_3", "0.9,0.1,"),
        ("theta", THETA),
        ("theta", math.pi / 2 - THETA),
        ("Theta (deg)", f"{math.degrees(THETA)}°"),
        ("concurrence", 0.6),
        ("probability", 0.2),
        ("concurrence,weight", "0.6,7"),
        ("concurrence,concurrence", "0.6,0.6"),
        ("concurrence,probability", "n/a,0.2"),
        ("probability,concurrence,theta,lambda_1,lambda_2", "0.2,0.6,0.32,0.9,0.1"),
    ],
)
def test_each_way_to_state_a_qubit(read, columns, row):
    assert_allclose(read(table(columns, row)).states, [[0.9, 0.1]], rtol=1e-14)


def test_links_may_use_different_columns(read):
    net = read(table("concurrence,lambda_1,lambda_2", "1,,", ",0.7,0.3"))
    assert_allclose(net.states, [[0.5, 0.5], [0.7, 0.3]])


def test_a_qudits_probability_is_checked_against_its_schmidt_numbers(read):
    columns = "lambda_1,lambda_2,lambda_3,probability"
    assert read(table(columns, "0.5,0.3,0.2,0.6")).d == 3
    with pytest.raises(FileFormatError, match=r"would be 0\.6\."):
        read(table(columns, "0.5,0.3,0.2,0.4"))


def test_few_digits_are_rescaled_with_one_warning(read):
    content = table("lambda_1,lambda_2,lambda_3", "0.5,0.3,0.2", "0.33,0.33,0.33", "0.49,0.49,0")
    with pytest.warns(UserWarning, match=r"line 3: .*sum to 0\.99\. .*2 link") as caught:
        net = read(content)
    assert len(caught) == 1
    assert_allclose(net.states[1:], [[1 / 3] * 3, [0.5, 0.5, 0]])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (table("weight", 0.6), 'line 2: .*weight="concurrence" or --weight concurrence'),
        (table("fidelity", 0.6), "line 2: .*no state.*'fidelity'.*--schmidt"),
        (table("concurrence,probability", "0.6,0.2", "0.6,0.6"), "line 3: .*disagree"),
        (table("concurrence,probability", "2e-4,1e-4"), "line 2: .*disagree"),
        (table("concurrence,Concurrence", "0.6,0.7"), "line 2: .*disagree"),
        (table("lambda_1,lambda_2,lambda1", "0.9,0.1,0.8"), "line 2: .*disagree"),
        (table("theta,length_km,length_m", "0.5,2,3000"), "line 2: .*lengths that disagree"),
        (table("lambda_1,lambda_2,lambda_3", ".5,.3,.2", ".5,.5,"), "line 3: .*one d"),
        (table("lambda_1,lambda_2,lambda_3,theta", ".5,.3,.2,", ",,,.5"), "line 3: .*one d"),
        (table("lambda_1", 0.9), "lambda_2 is missing"),
        (table("lambda_1,lambda_3", "0.9,0.1"), "lambda_2 is missing"),
        (table("lambda_1,lambda_2", "0.5,0.47"), "line 2: .*sums to 0.97"),
        (table("lambda_1,lambda_2", "0.6,0.8"), "line 2: .*amplitudes"),
        (table("lambda_1,lambda_2", "1.1,-0.1"), "line 2: .*negative"),
        (table("lambda_1,lambda_2", "inf,-inf"), "line 2: .*no valid state"),
        (table("theta", 30), "line 2: .*theta_deg"),
    ],
)
def test_an_ambiguous_or_wrong_state_is_refused(read, content, message):
    with pytest.raises(FileFormatError, match=rf"links\.csv.*{message}"):
        read(content)


@pytest.mark.parametrize(
    ("weight", "value"), [("concurrence", 0.6), ("probability", 0.2), ("theta", THETA)]
)
def test_weight_says_what_a_weight_is(read, weight, value):
    assert_allclose(read(table("Weight", value), weight=weight).states, [[0.9, 0.1]])


def test_a_weight_may_be_a_length(read):
    net = read("A B 50\n", state=condet.fibre_loss(), weight="length_km")
    assert_allclose(net.states, [[0.95, 0.05]])


def test_a_misused_weight_is_refused(read):
    with pytest.raises(condet.CondetError, match="Give one of 'theta'"):
        read(table("weight", 0.6), weight="fidelity")
    with pytest.raises(FileFormatError, match="no link has a weight"):
        read(table("theta", 0.6), weight="concurrence")
    with pytest.raises(FileFormatError, match="disagree"):
        read(table("concurrence,weight", "0.6,0.9"), weight="concurrence")


def test_state_overrides_even_broken_columns(read):
    net = read(table("concurrence,lambda_7", "high,3"), state=[0.2, 0.5, 0.3])
    assert net.states.tolist() == [[0.5, 0.3, 0.2]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (table("length_km", 5, ""), "line 3: .*has no length.*--default-length"),
        (table("distance", 5), "line 2: .*'distance' has no unit.*length_km"),
    ],
)
def test_loss_needs_every_length(read, content, message):
    with pytest.raises(FileFormatError, match=message):
        read(content, state=condet.fibre_loss())
