"""Orders 2 and 5 converge to the entropy solution, whatever the shape of f."""

import numpy as np
import pytest
from laws import jump
from soak.answers import by_hull
from soak.cases import Case
from soak.checks import distance

KINKED = dict(p=1, q=0.3, r=1.5, s=0.6)


@pytest.mark.parametrize("order", [2, 5])
@pytest.mark.parametrize(
    ("name", "parameters", "left", "right", "t_end"),
    [
        ("wavy", dict(q=0), np.pi / 64, 255 * np.pi / 64, 0.25),
        ("wavy", dict(q=0), 255 * np.pi / 64, np.pi / 64, 0.25),
        ("wavy", dict(q=0.3), 1, 9, 0.25),
        ("kinked", KINKED, 0.161, 0.97, 0.12),
        ("kinked", KINKED, 0.97, 0.161, 0.12),
        ("kinked", dict(KINKED, p=-1, r=-1.2), 0.05, 0.9, 0.12),
        ("buckley", {}, 1, 0, 0.2),
        ("buckley", {}, 0, 1, 0.2),
    ],
)
def test_riemann_problems_converge_to_the_hull(order, name, parameters, left, right, t_end):
    case = Case(0, name, "riemann", order, parameters, jump(left, right, 0.5), t_end=t_end)
    exact = by_hull(case, 1600)
    coarse, fine = (distance(case.solve(cells).u[-1], exact, case) for cells in (100, 1600))
    assert fine < coarse / 4 and fine < 1.5e-3 * abs(right - left)
