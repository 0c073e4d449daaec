"""What a problem accepts and refuses."""

import numpy as np
import pytest
from scipy import stats

from dualpkg import Problem

NAN, INF = float("nan"), float("inf")
BAD = {
    "x0": [NAN, INF, [], [[1, 2]], "five", None, [1, [2]], 1j, True],
    "y0": [-0.1, 1.1, NAN, "0.5", [0.5, 0.5]],
    "U": [-1, (1e200, 1e201), NAN, (1, 0), (0, 1, 2), (INF, INF), "1", None],
    "T": [-1, 0, 1e-300, INF, NAN],
    "K": [0, 2.5, -1, NAN, INF, True],
    "sigma": [-1, 0, 1e200, NAN],
    "drift": [1e200, NAN, INF],
    "q": [-1],
    "r": [-1],
    "gain": [
        1e200,
        {1: 0.5, -1: 0.6},
        {1: 1.5, -1: -0.5},
        {},
        {NAN: 1},
        "uniform",
        stats.cauchy(),
        stats.beta,
    ],
}


@pytest.mark.parametrize(("name", "value"), [(name, value) for name in BAD for value in BAD[name]])
def test_a_bad_problem_is_refused_by_name(name, value):
    with pytest.raises(ValueError, match=f"{name}.* is not allowed: it must be"):
        Problem(**{name: value})


def test_any_kind_of_sequence_or_number_will_do():
    forms = [1, 2], (1.0, 2.0), np.array([1, 2], dtype=np.int8), range(1, 3)
    assert (
        len({Problem(x0, K=K, U=U) for x0 in forms for K in (5, 5.0, np.int64(5)) for U in (1, [-1, 1])}) == 1
    )
    assert Problem(np.float32(1), y0=1) == Problem([1], gain=1)
