from dualpkg import Problem, simulate, solve
from dualpkg.examples import readable, table_1


def test_a_row_has_our_cost_beside_the_printed_one_and_names_what_is_too_large():
    refused, sweep = table = table_1(runs=3, seed=1, rows=["10 axes"])
    assert sweep["mean"] == simulate(solve(Problem([0] * 10)), 3, 1).mean
    assert "DUALPKG_MAX_GB" in refused["refused"]
    assert [line["Printed cost"] for line in readable(table)] == ["out of memory", "124.4 ± 2.6"]
    assert readable(table)[0]["Cost"] == "too large"


def test_the_first_paired_difference_has_the_right_sign_and_covers_the_truth():
    """By independent values, the DP costs 14.77 and the paper's surrogate 3.27% more than 14.74."""
    grid, sweep = table_1(runs=500, seed=0, rows=["x0 = 0"])
    assert grid["mean"] > sweep["mean"]  # the plain runs of this seed have it the wrong way round
    assert abs(grid["minus_sweep"] - (14.77 - 1.0327 * 14.74)) < 2 * grid["minus_sweep_ci95"] < 0.1
    assert sweep["minus_sweep"] is None
