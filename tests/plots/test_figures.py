import matplotlib.pyplot as plt
import pytest
from scipy import stats

from dualpkg import Problem, simulate, solve


@pytest.mark.parametrize(
    ("gain", "labels"),
    [
        ({1: 0.5, -1: 0.5}, ["true g = +1", "true g = −1"]),
        ({2: 0.3, 0: 0.4, -1: 0.3}, ["true g = +2", "true g = 0", "true g = −1"]),
        (stats.norm(0.5), ["true g > 0.5", "true g ≤ 0.5"]),
    ],
)
def test_paths_are_told_apart_by_their_true_gain(gain, labels):
    policy = solve(Problem(1, gain=gain, T=1, K=4), "passive")
    figure = simulate(policy, 40, keep_paths=True).plot()
    [legend] = figure.legends
    assert [text.get_text() for text in legend.get_texts()] == labels
    assert len({line.get_color() for line in legend.get_lines()}) == len(labels)
    plt.close(figure)
