"""The pilot's interpolation, and what it says of a problem that it cannot solve."""

import numpy as np
import pytest

from dualpkg import Problem, TooLargeError, optimum
from dualpkg.scales.interpolation import interpolate, locate


def read(nodes, values, x):
    return interpolate(nodes, values[None], locate(nodes, x)[None])[0]


@pytest.mark.parametrize("seed", range(5))
def test_a_value_lies_between_its_two_nodes_however_steep_they_are(seed):
    rng = np.random.default_rng(seed)
    nodes = np.cumsum(10 ** rng.uniform(-3, 3, 30))
    values = rng.normal(size=30) * 10 ** rng.uniform(-20, 60, 30)
    x = rng.uniform(nodes[:-1], nodes[1:])
    found, ends = read(nodes, values, x), np.sort([values[:-1], values[1:]], axis=0)
    slack = 1e-14 * abs(ends)
    assert (ends[0] - slack[0] <= found).all() and (found <= ends[1] + slack[1]).all()


def test_a_straight_line_is_kept():
    nodes, x = np.array([0, 0.1, 1, 30, 1000]), np.geomspace(0.01, 999, 50)
    assert read(nodes, 3 - 2 * nodes, x) == pytest.approx(3 - 2 * x)


def test_a_huge_value_far_away_does_not_leak_in():
    nodes = np.array([0, 0.1, 0.2, 60])
    assert read(nodes, np.exp(nodes), np.array([0.3])) == pytest.approx(np.exp(0.3), rel=0.02)


@pytest.mark.parametrize("dynamics", ["g*u - x", "g*u - x*cos(t)"])
@pytest.mark.parametrize("K", [10**6, 10**7])
def test_a_huge_horizon_is_refused_before_any_work(dynamics, K):
    with pytest.raises(TooLargeError, match="fewer steps"):
        optimum(Problem(0, dynamics=dynamics, gain=1, K=K))


def test_noise_that_takes_a_head_count_below_zero_is_named():
    herd = Problem(
        x0=10_000,
        dynamics="0.3*x*(1 - x/80000) - g*u*x",
        cost="x + 20000*u**2",
        gain={0.5: 0.5, 1: 0.5},
        sigma=4000,
        U=(0, 0.5),
        T=30,
        K=30,
    )
    with pytest.raises(ValueError, match=r"noise can take x below 0.*Max\(x, 0\).*log"):
        optimum(herd)
