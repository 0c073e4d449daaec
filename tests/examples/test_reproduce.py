from dualpkg import Problem, simulate, solve
from dualpkg.examples import readable, table_1


def test_a_row_has_our_cost_beside_the_printed_one_and_names_what_is_too_large():
    refused, sweep = table = table_1(runs=3, seed=1, rows=["10 axes"])
    assert sweep["mean"] == simulate(solve(Problem([0] * 10)), 3, 1).mean
    assert "DUALPKG_MAX_GB" in refused["refused"]
    assert [line["Printed cost"] for line in readable(table)] == ["out of memory", "124.4 ± 2.6"]
    assert readable(table)[0]["Cost"] == "too large"
