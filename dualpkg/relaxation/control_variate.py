"""A martingale control variate, built from an approximate value function V:

    M = sum over the steps of  V(next state) - E[V(next state) | the past]

M has mean zero however rough V is, so the cost less M is unbiased. On each step V is replaced by a polynomial
in the *innovation*, which is what the belief did not predict, so that the expectation is known exactly.

The innovation has two parts, each with mean 0 and variance 1. The first, b, is that in the score S,
which moves the states too. The second, a, is what remains in each state, and is normal and independent of b.

Chapter: measuring.md. Reference: Henderson and Glynn (2002).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .. import equations
from .._support.arrays import Array
from ..policy import Batch
from ..problem import Problem
from . import tuning
from .bound import solve_relaxation

# Gauss-Hermite points, in standard deviations, through which a polynomial best follows a normal
# variable: two pairs for a quartic, and one pair for a quadratic.
NEAR, FAR = 1.3556, 2.857
WIDE = 1.7321

NO_INFORMATION = 1e-100  # a step that brings less than this has no innovation in its score
LEAST_REMAINDER = 1e-6  # of the noise's variance that a is scaled by, in case nothing remains

Point = tuple[float, Array | float]  # (a, b), where b may differ between runs
ValuesAt = Callable[[list[Point]], Array]  # each axis's next cost-to-go, with shape (points, runs, N)


class Innovation(NamedTuple):
    """One step of some runs, as what was expected and the two innovations. Shapes broadcast to (runs, N)."""

    x: Array  # expected
    S: Array  # expected
    I: Array
    acted: Array  # whether the step brought information
    b: Array
    S_per_b: Array
    x_per_b: Array
    skewness: Array  # of b
    kurtosis: Array  # of b
    a: Array
    x_per_a: Array
    a_variance: Array  # 1, unless next to nothing remains

    def scores(self, b: Array) -> Array:
        return self.S + b * self.S_per_b


class ValueVariate:
    """Follows the value function of the lower bound's subproblems."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.groups = solve_relaxation(problem).groups

    def increment(self, batch: Batch, u: Array, x: Array) -> Array:
        """The martingale's change on the step from batch.x to x under the controls u, for each run."""
        innovation = _innovation(self.problem, batch, u, x)
        jump = self._jump(batch, innovation)

        def values_at(points: list[Point]) -> Array:
            a = np.array([a for a, _ in points])[:, None, None]
            b = np.array([np.broadcast_to(b, innovation.b.shape) for _, b in points])
            states = innovation.x + a * innovation.x_per_a + b * innovation.x_per_b
            return self._values(batch.k + 1, states, innovation.scores(b), innovation.I) - jump(b)

        [centre] = values_at([(0, 0)])
        increment = _quartic_in_b(innovation, values_at, centre)
        is_heavy = innovation.kurtosis >= tuning.HEAVY_KURTOSIS
        if is_heavy.any():
            increment = np.where(is_heavy, _quadratic_in_b(innovation, values_at), increment)
        if self.problem.N > 1 or not innovation.acted.all():  # a lone controlled axis has no other innovation
            increment += _quadratic_in_a(innovation, values_at, centre)
        return (increment + jump(innovation.b)).sum(axis=1)

    def _values(self, k: int, states: Array, S: Array, I: Array) -> Array:
        values = np.empty_like(states)
        for members, tables in self.groups:
            values[..., members] = tables.value(k, [states[..., members]], S, I)
        return values

    def _jump(self, batch: Batch, innovation: Innovation) -> Callable[[Array], Array | float]:
        """An informative step makes the value of a few gains jump with b, which no polynomial follows.

        Each gain's posterior probability has that shape, and is a martingale. So this regresses the value on
        those probabilities, and gives the fitted change as a function of b.
        """
        prior = self.problem.prior
        J = innovation.I - batch.I[:, None]
        is_informative = np.ptp(prior.values) ** 2 * J > tuning.INFORMATIVE
        if len(prior.values) > tuning.MOST_JUMPS or not is_informative.any():
            return lambda b: 0.0
        before = prior.posterior(batch.S[:, None], batch.I[:, None])
        extremes = batch.S[:, None] + prior.values[:, None, None] * J  # the scores that each gain expects
        states = np.stack([innovation.x] * len(extremes))

        # Indices: run, the gain that is expected, and then the axis or the gain that is believed.
        values = self._values(batch.k + 1, states, extremes, innovation.I).swapaxes(0, 1)
        probabilities = prior.posterior(extremes, innovation.I)[:, :, 0].swapaxes(0, 1)
        values -= values.mean(axis=1, keepdims=True)
        ridge = tuning.LEAST_RISE * np.eye(len(extremes))
        worth = np.linalg.solve(probabilities + ridge, values).swapaxes(1, 2)
        worth = worth * is_informative[..., None]
        return lambda b: (worth * (prior.posterior(innovation.scores(b), innovation.I) - before)).sum(axis=-1)


def _innovation(problem: Problem, batch: Batch, u: Array, x: Array) -> Innovation:
    mean, variance, third, fourth = (
        moment[:, None] for moment in problem.prior.moments(batch.S, batch.I, order=4)
    )
    score, J = (part[:, None] for part in problem.evidence(u, x - batch.x, batch.x, batch.t))
    acted = J > NO_INFORMATION
    rate = problem.system.rate(batch.x, u, batch.t)
    expected_x = batch.x + equations.mean_move(mean, rate.regressor, problem.dt, rate.drift)
    regressor = acted * equations.move_per_gain(rate.regressor, problem.dt)

    # With J the step's information, the innovation in the score is (g - mean) J + sqrt(J) noise.
    inflation = 1 + variance * J  # of its variance, by that of g
    deviation = np.sqrt(np.where(acted, J * inflation, 1.0))
    b = acted * (score - mean * J) / deviation
    x_per_b = regressor * inflation / deviation

    noise_variance = equations.move_variance(problem.dt, problem.sigma)
    remaining = np.maximum(noise_variance - regressor**2 / np.where(acted, J, 1.0), 0)
    x_per_a = np.sqrt(np.maximum(remaining, LEAST_REMAINDER * noise_variance))
    return Innovation(
        x=expected_x,
        S=batch.S[:, None] + mean * J,
        I=batch.I[:, None] + J,
        acted=acted,
        b=b,
        S_per_b=acted * deviation,
        x_per_b=x_per_b,
        skewness=third * (J / inflation) ** 1.5,
        kurtosis=(fourth * J**2 + 6 * variance * J + 3) / inflation**2,
        a=(x - expected_x - x_per_b * b) / x_per_a,
        x_per_a=x_per_a,
        a_variance=remaining / x_per_a**2,
    )


def _quartic_in_b(innovation: Innovation, values_at: ValuesAt, centre: Array) -> Array:
    """Each power of b less its mean, times its coefficient in the value."""
    ahead, behind, far_ahead, far_behind = values_at([(0, NEAR), (0, -NEAR), (0, FAR), (0, -FAR)])
    odd, even = _odd_and_even(ahead, centre, behind, NEAR)
    far_odd, far_even = _odd_and_even(far_ahead, centre, far_behind, FAR)
    cubic = (far_odd - odd) / (FAR**2 - NEAR**2)
    quartic = (far_even - even) / (FAR**2 - NEAR**2)
    linear = odd - cubic * NEAR**2
    quadratic = even - quartic * NEAR**2

    b = innovation.b
    square = b**2  # NumPy's higher powers of a negative number are slow
    lower_powers = linear * b + quadratic * (square - 1)
    higher_powers = cubic * (square * b - innovation.skewness) + quartic * (square**2 - innovation.kurtosis)
    return lower_powers + higher_powers


def _quadratic_in_b(innovation: Innovation, values_at: ValuesAt) -> Array:
    """For heavy tails, under which higher powers would average out only over more runs than anyone makes.

    The points spread with the tails, as Gauss's do. They lean with the skew, since the value on the
    short side may be one that no gain leads to.
    """
    middle = innovation.skewness / 2
    two_sided = innovation.kurtosis - 3 * innovation.skewness**2  # what one long tail does not explain
    step = np.sqrt(np.clip(two_sided, NEAR**2, tuning.FARTHEST**2) + middle**2)
    ahead, centre, behind = values_at([(0, middle + step), (0, middle), (0, middle - step)])
    slope, quadratic = _odd_and_even(ahead, centre, behind, step)
    linear = slope - 2 * quadratic * middle
    return linear * innovation.b + quadratic * (innovation.b**2 - 1)


def _quadratic_in_a(innovation: Innovation, values_at: ValuesAt, centre: Array) -> Array:
    """The same for a, its square, and its product with b."""
    ahead, behind = values_at([(WIDE, 0), (-WIDE, 0)])
    linear, quadratic = _odd_and_even(ahead, centre, behind, WIDE)
    corners = values_at([(WIDE, WIDE), (WIDE, -WIDE), (-WIDE, WIDE), (-WIDE, -WIDE)])
    twist = (corners[0] - corners[1] - corners[2] + corners[3]) / (4 * WIDE**2)
    a = innovation.a
    return linear * a + quadratic * (a**2 - innovation.a_variance) + twist * a * innovation.b


def _odd_and_even(ahead: Array, centre: Array, behind: Array, step: Array | float) -> tuple[Array, Array]:
    """The linear and the quadratic coefficient of the parabola through three values a step apart."""
    return (ahead - behind) / (2 * step), (ahead + behind - 2 * centre) / (2 * step**2)
