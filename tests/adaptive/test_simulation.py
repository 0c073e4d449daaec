"""Simulating an `AdaptiveModel`, and showing its policies."""

import multiprocessing
import shutil
import xml.etree.ElementTree as ET
from concurrent.futures import ProcessPoolExecutor

import matplotlib.pyplot as plt
import numpy as np
import pytest
from distributed import Client

from benchmarks import models, published
from dualpkg import AccuracyWarning, AdaptiveModel, optimum, simulate, solve

ROUGH = 0.05


def test_a_rule_earns_its_closed_form(finch):
    rule = solve(finch, "rule", rule={"low": "action 2", "high": "do nothing"})
    moves = np.array([[0.55, 0.45], [0.05, 0.95]])
    exact = np.linalg.solve(np.eye(2) - 0.9 * moves, [-5, 20])[0]
    result = simulate(rule, 2000, truth="expert 2", reduce_variance=True)
    for estimate in (result, result.precise):
        assert abs(estimate.mean - exact) < 2 * estimate.ci95
    assert result.precise.ci95 < result.ci95


def test_the_truth_may_lie_outside_the_models(stock, stock_with):
    policy = solve(stock, "rule", rule={"h": "Max(0, 1 - 6/N)"})
    other = stock_with(models=None, define={"S": "(1 - h)*N", "r": 0.7, "K": 14})
    by_values = simulate(policy, 50, truth={"r": 0.7, "K": 14}, keep_paths=True)
    assert by_values.samples == pytest.approx(simulate(policy, 50, truth=other).samples)
    assert by_values.paths["S"] == pytest.approx(np.minimum(by_values.paths["N"][:, :-1], 6))


def test_the_weights_are_calibrated(stock):
    paths = simulate(solve(stock, tolerance=ROUGH), 2000, keep_paths=True).paths
    weight, is_small = paths["weight of small"][:, 2], paths.truth["model"] == "small"
    assert np.mean(is_small * weight) == pytest.approx(np.mean(weight**2), abs=0.02)


def test_leaving_the_grid_is_said(stock, stock_with):
    with pytest.warns(AccuracyWarning, match="N was beyond the policy's grid"):
        simulate(solve(stock, tolerance=ROUGH), 20, truth=stock_with(states={"N": 200}))


def test_threads_processes_and_dask_give_the_same_runs(stock):
    policy = solve(stock, tolerance=ROUGH)
    alone = simulate(policy, 2100, seed=3, threads=1).samples
    assert np.array_equal(simulate(policy, 2100, seed=3, threads=2).samples, alone)
    assert simulate(policy, 10, seed=3).samples == pytest.approx(alone[:10])
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        assert np.array_equal(simulate(policy, 2100, seed=3, executor=pool).samples, alone)
    with Client(processes=False, n_workers=1, dashboard_address=None) as client:
        assert np.array_equal(simulate(policy, 2100, seed=3, executor=client).samples, alone)


def test_the_table_and_the_picture_use_the_users_names(stock_with):
    model = stock_with(models={"$small": {"r": 1, "K": 10}, "large$^$": {"r": 0.5, "K": 25}})
    policy = solve(model, tolerance=ROUGH)
    rows = {row["belief"]: row["h"] for row in policy.table(N=12)}
    assert rows["large$^$ is true"] < rows["prior"] < rows["$small is true"]
    assert rows["prior"] == pytest.approx(policy.start(N=12).act()["h"], abs=0.15)
    figure = policy.plot()
    figure.canvas.draw()
    assert [ax.get_title() for ax in figure.axes[:2]] == ["$small is true", "large$^$ is true"]
    plt.close(figure)


def tables_in(path):
    """The file's tables as arrays, by the variable that each is for."""
    found = {}
    for table in ET.parse(path).iterfind(".//Parameter/.."):
        rows = [
            (entry[0].text.split()[:-1], np.array(entry[1].text.split(), float))
            for entry in table.iter("Entry")
        ]
        shape = [int(index[1:]) + 1 for index in rows[-1][0]]
        found[table.find("Var").text] = np.reshape([values for _, values in rows], (*shape, -1))
    return found


def test_the_pomdpx_file_holds_the_tables(finch, tmp_path):
    finch.to_pomdpx(tmp_path / "finch.pomdpx")
    tables = tables_in(tmp_path / "finch.pomdpx")
    assert tables["x1"][0, 3, :, 1] == pytest.approx([0.344828, 0.7, 0.5, 0.15])
    assert tables["reward"][:, 1, 0].tolist() == [-5, 15] and tables["d0"].tolist() == [0.25] * 4
    models.tiger().to_pomdpx(tmp_path / "tiger.pomdpx")
    assert tables_in(tmp_path / "tiger.pomdpx")["reading"][0, 0].tolist() == [[0.85, 0.15], [0.15, 0.85]]


@pytest.mark.skipif(not shutil.which("pomdpsol"), reason="SARSOP is not on the PATH")
@pytest.mark.parametrize("horizon", [None, 4])
@pytest.mark.parametrize("make", [models.finch, models.tiger])
def test_sarsop_agrees_on_the_file(make, horizon):
    model: AdaptiveModel = make().replace(horizon=horizon)
    best, theirs = optimum(model), published.sarsop(model, seconds=3, gap=0.001)
    assert theirs.lower - 1e-3 <= best.value + best.error and best.value - best.error <= theirs.upper + 1e-3
    assert theirs.upper - theirs.lower < 0.01 * abs(best.value)
