import numpy as np
import pytest
from scipy import optimize

from dualpkg import Problem, solve
from dualpkg.rivals.scenario_mpc import BoxSolver, Programmes


def test_scenario_mpc_solves_its_tree():
    gains, weights, K, dt = np.array([-0.5, 1.5]), np.array([0.3, 0.7]), 3, 0.5
    problem = Problem(1, gain={-0.5: 0.3, 1.5: 0.7}, drift=0.2, U=(-1, 0.5), q=2, r=1.5, T=K * dt, K=K)

    def tree(moves):
        u = np.column_stack([[moves[0]] * 2, moves[1:].reshape(2, K - 1)])
        x = 1 + dt * (np.cumsum(0.2 + gains[:, None] * u, axis=1) - (0.2 + gains[:, None] * u))
        return weights @ (2 * x**2 + 1.5 * u**2).sum(axis=1)

    best = optimize.minimize(tree, np.zeros(5), bounds=[(-1, 0.5)] * 5, tol=1e-12).x[0]
    assert solve(problem, "scenario-mpc", shared=1).start().act()[0] == pytest.approx(best, abs=1e-5)


def test_a_programme_that_is_not_solved_is_counted():
    hessians = np.array([[[2.0, 1.0], [1.0, 2.0]], [[1.0, 3.0], [3.0, 1.0]]])  # the second is not convex
    slopes = np.tile([-1.0, -9.0], (2, 1, 1))
    moves, converged = BoxSolver(size=2, count=2, low=-1, high=2).solve(Programmes(hessians, slopes))
    assert moves[0, 0] == pytest.approx(-0.5) and converged.tolist() == [[True], [False]]
