"""A control variate: how much of a run's cost was luck.

Each step's surprise is scored by a polynomial that follows the value function. The polynomial is
chosen before the step and its mean under the belief is known exactly, so the score has mean zero
however rough the value function is. Taking it off the cost leaves the estimate unbiased.
"""

import numpy as np

from .bound import solve_priced
from .checks import Array
from .policy import Batch
from .problem import Problem

# Gauss-Hermite points, in standard deviations, through which a polynomial best follows a normal
# variable: two pairs for a quartic, and one pair for a quadratic.
NEAR, FAR, WIDE = 1.3556, 2.857, 1.7321
HEAVY = 6.0  # twice a normal variable's kurtosis


class ControlVariate:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.groups = problem, solve_priced(problem)[1]

    def luck(self, batch: Batch, u: Array, x: Array) -> Array:
        """The score of the step from batch.x to x under the controls u, for each run."""
        problem, dt = self.problem, self.problem.dt
        mean, second, third, fourth = (m[:, None] for m in problem.prior.moments(batch.S, batch.I, 4))
        score, J = (part[:, None] for part in problem.evidence(u, x - batch.x))
        expected = batch.x + (problem.drift + mean * u) * dt
        S, I = batch.S[:, None] + mean * J, batch.I[:, None] + J

        # The surprise in the score is (g - mean) J + sqrt(J) noise. Call it b, once standardised. The
        # surprise in a state is a multiple of b, plus a normal part a that is independent of it.
        inflation, acted = 1 + second * J, J > 1e-100
        along = np.sqrt(np.where(acted, J * inflation, 1.0))
        b, slope = acted * (score - mean * J) / along, acted * u * dt * inflation / along
        skewness = third * (J / inflation) ** 1.5
        kurtosis = (fourth * J**2 + 6 * second * J + 3) / inflation**2
        remaining = np.maximum(problem.sigma**2 * dt - acted * (u * dt) ** 2 / np.where(acted, J, 1.0), 0)
        across = np.sqrt(np.maximum(remaining, 1e-6 * problem.sigma**2 * dt))
        a = (x - expected - slope * b) / across

        def value(i: float, j: float) -> Array:
            states, values = expected + i * across + j * slope, np.empty_like(x)
            for members, tables in self.groups:
                values[:, members] = tables.value(batch.k + 1, [states[:, members]], S + j * along * acted, I)
            return values

        def odd_and_even(i: float, j: float) -> tuple[Array, Array]:
            ahead, behind = value(i, j), value(-i, -j)
            return (ahead - behind) / (2 * (i + j)), (ahead + behind - 2 * centre) / (2 * (i + j) ** 2)

        centre = value(0, 0)
        (odd, even), (far_odd, far_even) = odd_and_even(0, NEAR), odd_and_even(0, FAR)
        # With heavy tails the higher powers would average out only over more runs than anyone makes.
        mild = (kurtosis < HEAVY) / (FAR**2 - NEAR**2)
        cubic, quartic = mild * (far_odd - odd), mild * (far_even - even)
        luck = (odd - cubic * NEAR**2) * b + (even - quartic * NEAR**2) * (b**2 - 1)
        luck += cubic * (b**3 - skewness) + quartic * (b**4 - kurtosis)
        if problem.N > 1 or not acted.all():  # a lone controlled axis has no other surprise
            odd, even = odd_and_even(WIDE, 0)
            twist = value(WIDE, WIDE) - value(WIDE, -WIDE) - value(-WIDE, WIDE) + value(-WIDE, -WIDE)
            luck += odd * a + even * (a**2 - remaining / across**2) + twist / (4 * WIDE**2) * a * b
        return luck.sum(axis=1)
