"""What comes back from a simulation."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy import stats

from dualpkg import Estimate, Problem, simulate, solve

SMALL = Problem((0, 2), T=2, K=10)


def test_only_paired_results_can_be_subtracted():
    first = simulate(solve(SMALL, "sweep"), 9)
    assert first.minus(simulate(solve(SMALL, "sweep"), 5)).samples.tolist() == [0] * 5
    with pytest.raises(ValueError, match="seed 0"):
        first.minus(simulate(solve(SMALL, "sweep"), 9, seed=1))


def test_one_run_has_an_undefined_interval():
    result = simulate(solve(Problem(0)), runs=1)
    assert np.isnan(result.ci95) and "± undefined" in repr(result) and result.summary()["ci95"] is None


def test_results_describe_plot_and_tabulate_themselves():
    policy = solve(SMALL, "sweep")
    result = simulate(policy, 70, keep_paths=True)
    assert repr(SMALL) == "Problem(x0=(0, 2), y0=0.5, U=1, T=2, K=10)"
    big = Problem([0] * 1000, gain=stats.norm())
    assert all(len(repr(thing)) < 110 for thing in (policy, policy.start(), result, result.paths, big))
    assert [row["cost"] for row in result.table()] == result.costs.tolist()
    assert len(result.table().to_csv().splitlines()) == 71 and "..." in result.table()._repr_html_()
    assert len(result.plot().axes) == 5 and len(simulate(policy, 1).plot().axes) == 1
    plt.close("all")


def test_an_excess_is_a_percentage_of_the_reference_or_of_another_value():
    costs = Estimate(np.array([11.0, 13.0]))
    assert costs.above(10).samples.tolist() == [10, 30]
    assert costs.above(10, of=4).samples.tolist() == [25, 75]
