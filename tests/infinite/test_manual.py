import re
from pathlib import Path

import pytest

from condet import infinite

PAGE = Path(__file__).parents[2] / "docs" / "infinite.md"


@pytest.mark.parametrize("d", range(2, 9))
def test_the_table_of_thresholds(d):
    (row,) = re.findall(rf"^\| {d} \|(.+)\|$", PAGE.read_text("utf-8"), re.MULTILINE)
    square, lopsided = (infinite.flower(2, v).threshold(d) for v in (2, 3))
    bethe = infinite.bethe(3).threshold(d)
    found = [square.det, square.det_nu, lopsided.det, lopsided.det_nu, bethe.det, bethe.saturation]
    assert [cell.strip() for cell in row.split("|")] == [f"{value:#.7g}" for value in found]
